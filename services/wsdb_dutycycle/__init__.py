"""Duty cycle: holds each narrowband transmitter to 36 s in any hour (15.709(b)(4)(vi))."""
