"""Runs batches of work in this process, in a local pool, or on a Dask cluster."""
