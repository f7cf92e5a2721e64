"""The HTTP layer: the application, its middleware and errors, and calls to other servers."""
