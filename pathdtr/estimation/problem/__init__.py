"""From a table, stages and options to a checked problem. Nothing is fitted yet."""
