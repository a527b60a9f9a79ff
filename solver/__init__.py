"""The numerical core of OPF Workbench. Internal: the public API is `workbench`."""
