"""What the page shows and what its controls do, in plain Python. Start at `page.py`."""
