"""Storing orders and meter readings, and correcting them."""
