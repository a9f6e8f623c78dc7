"""Prestack enhancement: the partial CRS stack, and its finite-offset prediction."""
