"""The events that services exchange, generated from proto/ by `make proto`."""
