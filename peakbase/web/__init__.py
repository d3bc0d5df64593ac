"""The web tool and HTTP API: they parse, call the Archive, and render."""
