"""From the survey's files to a table with a row for each pair or person."""
