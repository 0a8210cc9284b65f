"""What a reader sees, made from stored results alone."""
