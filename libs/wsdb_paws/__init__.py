"""The messages of PAWS (RFC 7545): read leniently, written strictly."""
