"""The digest: who gets it, what it says, and how it is sent."""
