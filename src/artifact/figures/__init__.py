"""Plots, each as pgfplots code with a PNG beside it."""
