"""What `serve --write` adds: uploads, jobs, and the routes that change the archive."""
