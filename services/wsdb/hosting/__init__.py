"""Serving HTTP: the listening socket, the server, and the gateway in front of a cluster."""
