"""The traveltime operators, one file each, and the surface's effect on them."""
