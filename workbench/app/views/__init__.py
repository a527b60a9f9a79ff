"""Panel widgets that draw the page's state and call its actions. Start at `layout.py`."""
