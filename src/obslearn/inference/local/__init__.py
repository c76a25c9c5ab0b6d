"""EM on a grid: the same steps, each on a neighbourhood."""
