"""From raw survey files to one row of derived variables for each person."""
