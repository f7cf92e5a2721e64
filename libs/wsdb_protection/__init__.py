"""The replica of protections that availability and planning both hold, and answers from it.

It is for those two services, and offers no public names.
"""
