"""What every stage shares: errors, settings, meshes, states and safe writing."""
