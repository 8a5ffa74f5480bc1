"""A column's cells, read as dates, numbers or ids."""
