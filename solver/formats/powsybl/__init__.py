"""CGMES, UCTE, XIIDM and their kin, through pypowsybl. Start at `files.py`."""
