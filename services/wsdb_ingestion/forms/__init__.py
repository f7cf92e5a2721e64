"""What the forms for every kind of registration are made of."""
