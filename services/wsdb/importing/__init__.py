"""Getting data in: files, downloads and refreshes, each handed to the service that owns it."""
