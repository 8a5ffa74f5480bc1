"""The pages under Settings that only an admin sees."""
