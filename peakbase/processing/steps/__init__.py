"""From a raw signal to its peaks: pure functions from arrays to arrays."""
