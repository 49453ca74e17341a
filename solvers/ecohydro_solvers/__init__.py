"""Numerics on arrays for ecohydro. Everything here is internal."""
