"""Questions about who was granted what, and who may ask them."""
