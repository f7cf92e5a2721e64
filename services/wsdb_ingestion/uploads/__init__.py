"""Imports and rollbacks over REST: each is previewed, and then applied, by a background job."""
