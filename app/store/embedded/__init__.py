"""The embedded Postgres: one server for each data folder, shared by every process that uses it."""
