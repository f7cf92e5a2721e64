"""The `wsdb` command: its options, and what it prints."""
