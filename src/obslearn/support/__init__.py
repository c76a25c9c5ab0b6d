"""What every package may use: array types, errors, compilation, seeds, threads and workers."""
