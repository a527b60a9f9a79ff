"""PyPSA networks, at one snapshot. Start at `files.py` or `convert.py`."""
