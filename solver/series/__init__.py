"""A case over the times of a profile. Start at `solving.py`, or for files at `reading.py`."""
