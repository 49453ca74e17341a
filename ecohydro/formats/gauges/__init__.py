"""Gauge records as the agencies hand them out. A new agency is one function and one entry in `reading`."""
