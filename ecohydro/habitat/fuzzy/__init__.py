"""Fuzzy habitat: Mamdani systems, and the files that they are written in."""
