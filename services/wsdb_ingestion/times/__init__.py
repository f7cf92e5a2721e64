"""When a protection is in force: iCalendar schedules and their recurrence rules."""
