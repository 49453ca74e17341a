"""Discharge records, and what people do to them."""
