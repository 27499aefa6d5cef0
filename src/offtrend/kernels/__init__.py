"""Numerical kernels: Fortran where it was built, and otherwise their NumPy twins."""
