"""Common peaks: SQL counts and assigns the picked peaks, and the raw signal gives the cells."""
