"""The same engine on other data: answers as they were, and losses as they would be."""
