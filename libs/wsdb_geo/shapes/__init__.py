"""Points and areas, and exact distances to them."""
