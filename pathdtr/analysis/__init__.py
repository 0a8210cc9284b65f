"""The estimators, repeated over replicates and imputations for their variances."""
