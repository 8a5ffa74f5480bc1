"""Answers to an engineer's questions, worked out from scored rows. No I/O and no clock."""
