"""Named places and regions, and where the database may answer."""
