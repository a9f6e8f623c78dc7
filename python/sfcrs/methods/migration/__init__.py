"""Partial time migration, and the multi-parameter stack of its gathers."""
