"""Each device's current grant, and the search for those that a new data version may have cut."""
