"""Reads what a browser's forms send."""
