"""The engine: a problem is solved, and a rule valued, under any weights."""
