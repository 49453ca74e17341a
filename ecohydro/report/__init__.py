"""Reports: each section yields plain blocks, and one template lays them out as a single offline page."""
