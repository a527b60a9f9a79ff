"""pandapower nets, through pandapower's own converter. Start at `convert.py`."""
