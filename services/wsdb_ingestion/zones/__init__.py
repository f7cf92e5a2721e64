"""The areas that devices keep away from: contours, keyholes, and the messages that carry them."""
