"""Partial stacks of a 3-D survey."""
