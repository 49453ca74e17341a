"""The stage of a study that runs the shoal, community, occupancy and individual models."""
