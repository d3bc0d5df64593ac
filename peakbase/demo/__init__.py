"""A simulated serum study, written as instrument files and taken through the ordinary commands."""
