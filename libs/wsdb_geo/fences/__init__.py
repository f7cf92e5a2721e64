"""Geo-fences, and the files that people draw them in."""
