"""Synthetic data with known truth, and studies that test the public interface on it."""
