"""The protections that their users register: what may be filed, and the book of them."""
