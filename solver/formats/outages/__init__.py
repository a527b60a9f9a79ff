"""Readers of lists of outages. Start at `reading.py`."""
