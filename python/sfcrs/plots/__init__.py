"""Pictures of sections, gathers and attributes."""
