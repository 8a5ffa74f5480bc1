"""The digest, its channels and the schedule."""
