"""Each kind of limit, control and objective, defined once. Start at `family.py`."""
