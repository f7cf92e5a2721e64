"""Planning: answers planners, draws maps and gives advice. It grants and stores nothing."""
