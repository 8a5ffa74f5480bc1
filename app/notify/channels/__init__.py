"""The ways in which a message goes out: mail and chat."""
