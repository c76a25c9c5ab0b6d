"""Rows that arrive one at a time, read as a table of them would be."""
