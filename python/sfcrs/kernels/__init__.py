"""The numba kernels that all methods share.

Kernels count time in input samples and length in columns (midpoint spacings), so they never see a unit.
They allocate nothing and release the GIL: the caller passes every array and supplies the threads.
A sample that is exactly zero is not data. docs/architecture.md has the glossary.
"""
