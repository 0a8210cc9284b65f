"""The formula language: text and a table give named columns, and again for new rows."""
