"""47 CFR Part 15 Subpart H: dated parameter files, and pure functions over them."""
