"""One module for each format of mesh. Each reads a `MeshFile`, and most write a `Mesh`."""
