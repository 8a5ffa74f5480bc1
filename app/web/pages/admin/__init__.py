"""The pages under Administration."""
