"""The map and the plots, shared by the page, notebooks and the report. No Panel."""
