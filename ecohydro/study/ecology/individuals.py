"""The individuals model in a study."""

TABLES: dict = {}
