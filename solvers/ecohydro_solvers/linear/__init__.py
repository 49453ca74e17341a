"""Sparse linear algebra for systems with three unknowns a cell."""
