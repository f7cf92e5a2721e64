"""Reading each format of file into records."""
