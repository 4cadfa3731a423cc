"""Processes: the supervisor behind `lifegof serve`, the embedded server, and logs."""
