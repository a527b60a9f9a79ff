"""Why an optimum's LMPs differ, and what would relieve its bottlenecks."""
