"""The values of policies and of the estimated rule, with their variances."""
