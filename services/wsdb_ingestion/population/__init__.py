"""The Census Bureau's centres of population, which are kept for studies."""
