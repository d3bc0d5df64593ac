"""Recipes, the pipeline that runs one on a spectrum, and its pure array functions."""
