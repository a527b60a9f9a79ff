"""Outcomes, limits and elements in words, for the terminal, the page and the report."""
