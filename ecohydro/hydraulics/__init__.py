"""The flow stage: from a reach and its discharges to solved states."""
