"""One decision: its formulas, and the arrays and named models that they become."""
