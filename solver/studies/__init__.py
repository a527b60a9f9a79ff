"""Work that takes many solves: screening, securing and sweeps."""
