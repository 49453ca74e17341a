"""The sections of a run's report. Each file has a function `blocks`, which `page.SECTIONS` lists."""
