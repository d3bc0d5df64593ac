"""Panels of peaks that tell groups apart: fitted, cross-validated, saved and applied."""
