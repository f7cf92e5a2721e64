"""Whether devices can be served rightly: the checks, their findings, and one verdict."""
