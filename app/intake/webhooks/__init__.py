"""A CMMS's own messages: who signed them, and what a mapping makes of them."""
