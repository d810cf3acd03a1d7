"""Running a model over a source, unattended: the loop, alarms, saved state and metrics."""
