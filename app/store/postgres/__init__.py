"""The database as a whole: connections, the schema, backups, and pieces of SQL."""
