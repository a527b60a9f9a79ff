"""Ranks the values of a case by the evidence that they were mistyped."""

from solver.diagnosis.suspects.listing import check

__all__ = ["check"]
