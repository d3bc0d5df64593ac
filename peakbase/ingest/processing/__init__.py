"""Processing steps: pure functions from arrays to arrays."""
