"""The systems that send orders, and their messages."""
