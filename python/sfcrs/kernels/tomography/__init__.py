"""NIP-wave tomography: rays in a B-spline model, and their derivatives."""
