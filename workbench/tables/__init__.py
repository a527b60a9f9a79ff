"""Outcomes as DataFrames."""
