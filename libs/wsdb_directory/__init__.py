"""What the registry tells the history and planning about devices: the records, and the calls.

It is for those three services, and offers no public names.
"""
