"""The files that a run writes, put together from the parts that the stages give."""
