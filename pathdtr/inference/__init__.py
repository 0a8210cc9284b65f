"""Run the regime over many weightings, for spreads, tests and intervals."""
