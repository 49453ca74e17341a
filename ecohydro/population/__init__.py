"""The population stage: from habitat over time to fish numbers."""
