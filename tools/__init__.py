"""Seeded generators of the shipped cases. They are kept in the repository and are not installed."""
