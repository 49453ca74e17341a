"""Making a mesh from terrain, and giving a mesh its bed and its open boundaries."""
