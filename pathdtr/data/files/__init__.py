"""Reading data files and settings, and writing outputs safely."""
