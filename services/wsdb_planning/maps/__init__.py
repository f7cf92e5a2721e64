"""What the map shows: the served area, protected zones, and free channels by H3 cell."""
