"""Tables, queries and the embedded server. All SQL is here."""
