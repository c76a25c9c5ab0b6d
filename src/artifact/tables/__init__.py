"""Summaries over seeds: a CSV file, a LaTeX table, and the numbers that the text quotes."""
