"""The ground: tiles, their cleaned and prepared copies, and height above average terrain."""
