"""report.html: the results as a map in one file."""
