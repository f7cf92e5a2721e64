"""47 CFR Part 15 Subpart H: dated parameter files, and pure functions over them."""

from wsdb_compat import keep_old_names

keep_old_names()
