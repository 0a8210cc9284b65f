"""The public functions and result objects, which join the layers below."""
