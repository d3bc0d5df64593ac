"""Ranks the spots of each sample, whatever the kind of spectrum."""
