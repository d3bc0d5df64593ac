"""Tables, views, bulk writes and the embedded server."""
