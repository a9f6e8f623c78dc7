"""Synthetic lines with exact traveltimes and attributes, in constant velocity."""
