"""Coordinates for graphs. Internal: the public API is `workbench`."""
