"""Names that the estimators give and the report reads. They are stored, so they never change."""

INTERCEPT = "Intercept"

# The policies that every analysis values.
EVERYONE = "Treat everyone"
NO_ONE = "Treat no one"
PRACTICE = "Observed practice"
