"""Uncertainty: distributions in place of numbers, and seeded ensembles whose scenarios share their draws."""
