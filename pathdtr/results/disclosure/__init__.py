"""What may be published: the audit of small counts, and figures made too coarse to give any."""
