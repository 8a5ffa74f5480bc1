"""The monthly review: what failed in a period, where, what it cost, and what was done about it."""
