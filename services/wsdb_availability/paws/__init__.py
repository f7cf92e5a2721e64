"""PAWS (RFC 7545), as this database answers it."""
