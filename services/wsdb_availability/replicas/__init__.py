"""What availability holds in memory of other services' data, each kept current from one topic."""
