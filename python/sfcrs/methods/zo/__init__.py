"""The zero-offset CRS stack and its wavefront attributes."""
