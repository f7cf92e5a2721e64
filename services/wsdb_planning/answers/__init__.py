"""Planning questions and their answers, the same over REST, in a command and in Python."""
