"""What would be gained by following the estimated rule, or a fixed one."""
