"""Treatment policies, and the evaluators that estimate the outcome's risk under them."""
