"""3-D surveys: stations that cover an area, and their grid of bins."""
