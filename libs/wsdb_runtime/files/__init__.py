"""Users' files, as people really save them. Every import and batch is read through here."""
