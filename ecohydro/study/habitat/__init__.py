"""The habitat stage of a study: its inputs, its computation, its results and their outputs."""
