"""Outcomes as JSON, workbooks, CSV files and the HTML report."""
