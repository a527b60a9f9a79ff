"""PyPSA networks, with their snapshots as a profile. Start at `files.py` or `convert.py`."""
