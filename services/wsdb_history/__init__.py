"""What each device was granted, where and when, and who may look that up."""
