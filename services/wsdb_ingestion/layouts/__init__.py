"""How a kind of protected entity is laid out in a file: its columns, and their cells."""
