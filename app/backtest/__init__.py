"""Replays a history through the scorer, to show what its alarms would have been worth."""
