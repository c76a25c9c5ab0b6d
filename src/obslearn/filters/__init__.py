"""Ensemble filters: one time loop, one file per analysis step, and the smoother."""
