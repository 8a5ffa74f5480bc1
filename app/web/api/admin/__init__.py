"""The routes that only an admin may call."""
