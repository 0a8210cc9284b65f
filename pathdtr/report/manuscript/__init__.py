"""The sections of the draft manuscript, as blocks of text, tables and figures."""
