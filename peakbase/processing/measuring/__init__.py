"""Measures peaks at known places in a signal, with shapes learned from a cohort's mean."""
