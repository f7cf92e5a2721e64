"""The registry: owns accounts and keys, certified FCC IDs, and fixed devices."""
