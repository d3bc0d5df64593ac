"""The web tool and the HTTP API: they parse, call the Archive, and render. Neither writes."""
