"""Every table's numbers, computed from an analysis before the results are stored."""
