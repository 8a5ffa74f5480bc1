"""Turns results into pages, charts and downloads."""
