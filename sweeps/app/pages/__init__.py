"""A file for each page. Its `show` answers GET, and its `submit` answers POST."""
