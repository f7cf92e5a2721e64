"""What planning needs of the history, to replay a grant or to foresee its loss."""
