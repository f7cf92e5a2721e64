"""Each device's present and past grants, and what they are recorded with."""
