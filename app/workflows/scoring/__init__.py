"""Keeps the stored rows and peer fits equal to what the stored events give."""
