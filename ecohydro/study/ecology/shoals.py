"""The shoals model in a study."""

TABLES: dict = {}
