"""Checks that replicates agree (Cairns et al. 2008)."""
