"""Conditioning raw records. It needs no compiled kernel, and so starts at once."""
