"""Synthetic lines and 3-D surveys with exact traveltimes and attributes, in constant velocity."""
