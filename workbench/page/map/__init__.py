"""The network map and its controls."""
