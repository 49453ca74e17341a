"""The moving bed: transport laws, a graded bed, and two drivers over one step of it."""
