"""Studies: how many people could be served, by county, under one set of rules or two."""
