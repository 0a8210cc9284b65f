"""Estimation kernels. They take arrays, with one row of weights for each replicate."""
