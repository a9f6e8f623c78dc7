"""The methods as Python functions."""
