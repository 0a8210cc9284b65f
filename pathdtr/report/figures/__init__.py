"""Plots, made from stored results alone."""
