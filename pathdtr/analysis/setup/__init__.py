"""Check and impute the table, and resolve the design, before anything is fitted."""
