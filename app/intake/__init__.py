"""The outside world's formats, read into orders."""
