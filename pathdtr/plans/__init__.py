"""Plans: an analysis written down in TOML, checked and carried out."""
