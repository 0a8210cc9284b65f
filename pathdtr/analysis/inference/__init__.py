"""Solve a problem in every replicate and imputation, for the blips' intervals and the rule."""
