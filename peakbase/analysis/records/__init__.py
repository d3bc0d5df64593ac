"""Saved results, what they were made from, and that in words."""
