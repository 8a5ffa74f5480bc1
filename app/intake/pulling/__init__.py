"""Asks a CMMS's API for the orders that have changed."""
