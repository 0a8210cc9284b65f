"""Sentences, made from stored results alone."""
