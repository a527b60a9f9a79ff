"""The SCOPF over many outages, which models only those that matter. Start at `loop.py`."""
