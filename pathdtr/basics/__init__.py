"""Small things that every layer shares: errors, limits, seeds, array types and records."""
