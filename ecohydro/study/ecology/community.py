"""The community model in a study."""

TABLES: dict = {}
