"""What the service does, by subject. Each workflow is one transaction."""
