"""What the reports of the shoal, community, occupancy and individual models share."""
