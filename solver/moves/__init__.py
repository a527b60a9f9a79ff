"""The OPF with few control actions. Start at `solve.py`."""
