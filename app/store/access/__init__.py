"""Who may come in: people, tokens and their sign-ins."""
