"""Results of other solvers as states. A new format is one module and one line in `reading`."""
