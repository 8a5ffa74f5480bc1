"""Where the header is, which column holds what, and which lines count."""
