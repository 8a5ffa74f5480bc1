"""Routes, access, templates and static files."""
