"""Reads what is stored, for pages, mail and commands. Nothing here writes."""
