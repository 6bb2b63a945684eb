"""Each file format, read into a table of text."""
