"""Notification: owns subscriptions, notices, and the record of every delivery."""
