"""Grids: the case data, their topology and the power flow."""
