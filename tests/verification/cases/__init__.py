"""One module a case. Its docstring is its text on the page."""
