"""Advice: predictions of which lawful channels will work. No grant depends on them."""
