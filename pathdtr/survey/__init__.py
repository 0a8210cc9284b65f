"""Survey designs, replicate weights and variances."""
