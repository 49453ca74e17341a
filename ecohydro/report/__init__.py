"""The report: figures, tables and words in one offline page."""
