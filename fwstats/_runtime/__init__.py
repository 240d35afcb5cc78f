"""Compilation, BLAS, threads, interrupts and progress."""
