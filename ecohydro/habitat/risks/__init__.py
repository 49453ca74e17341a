"""What averages hide: stranding, lost redds, persistence, patches, passage and spells."""
