"""Work that outlasts one solve: edits, kept runs, sweeps, comparisons and study files."""
