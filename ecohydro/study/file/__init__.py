"""Reading a study file into one checked set of keys for each scenario."""
