"""What the registry tells the history about devices: the records, and the calls that get them.

It is for those two services, and offers no public names.
"""
