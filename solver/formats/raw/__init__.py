"""PSS/E RAW files, versions 30 to 36. Start at `reader.py`."""
