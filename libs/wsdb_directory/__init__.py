"""What one service may ask of the registry, ingestion or the history: the records, and the calls.

It is for those services and planning, and offers no public names.
"""
