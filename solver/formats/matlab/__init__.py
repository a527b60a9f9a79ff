"""The subset of MATLAB that case files use, evaluated without running any of it."""
