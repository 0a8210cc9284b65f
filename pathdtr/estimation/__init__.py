"""The statistics, as functions of the weights. Nothing here knows of a survey design."""
