"""Finds the files that may hold spectra, unpacks them, and names them."""
