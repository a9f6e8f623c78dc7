"""Surface-consistent residual statics, against CRS pilots."""
