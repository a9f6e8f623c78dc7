"""The methods: arrays in, arrays out. Their `parameters` modules import without numba."""
