"""NIP-wave tomography: a smooth velocity model from the CRS attributes."""
