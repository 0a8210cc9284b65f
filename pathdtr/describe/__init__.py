"""Tables that describe an analysis. Nothing here lets out a small count or one household."""
