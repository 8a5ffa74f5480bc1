"""The sources, their messages and their pulls."""
