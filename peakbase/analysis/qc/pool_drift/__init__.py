"""Watches the instrument over a run (Cairns et al. 2008)."""
