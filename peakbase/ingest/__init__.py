"""From instrument files to stored spectra and their peaks."""
