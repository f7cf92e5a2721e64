"""What other databases and the public may take: the export, and the feed of changes."""
