"""The REST routes: planning answers, maps, and whether a write is in force."""
