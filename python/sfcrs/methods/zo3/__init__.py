"""The zero-offset CRS stack of a 3-D survey."""
