"""Finding operators: scans, refinement and smoothing."""
