"""Vectors, compilation and its cache."""
