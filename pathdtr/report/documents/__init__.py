"""The documents that gather words, tables and figures. Nothing here sees a household."""
