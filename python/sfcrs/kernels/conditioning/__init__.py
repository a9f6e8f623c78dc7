"""Kernels that smooth shot records, and take noise out of them."""
