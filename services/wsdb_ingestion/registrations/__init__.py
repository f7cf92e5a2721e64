"""The protections that their users register: what may be filed, and how it is checked and kept."""
