"""From people to the household table: one row for each pair."""
