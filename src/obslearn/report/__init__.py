"""A run as people read it: the summary in plain words, and report.html."""
