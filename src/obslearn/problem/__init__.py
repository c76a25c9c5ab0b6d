"""A problem file's keys, their checks, and the user's functions."""
