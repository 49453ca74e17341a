"""The occupancy model in a study."""

TABLES: dict = {}
