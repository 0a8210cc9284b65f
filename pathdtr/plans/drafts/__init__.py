"""A codebook and a plan are drafted from the user's own files."""
