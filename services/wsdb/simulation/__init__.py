"""`wsdb simulate`: an invented fleet, and the means to drive it at a server."""
