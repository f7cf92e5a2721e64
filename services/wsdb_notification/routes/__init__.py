"""The notification service's routes, one module for each subject."""
