"""Supergathers of a 3-D survey: the partial CRS stack in midpoint and offset vector."""
