"""Sharing a process: background tasks, fair queues, and worker processes for costly work."""
