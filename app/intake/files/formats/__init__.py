"""File formats, each read into sheets of numbered lines of text."""
