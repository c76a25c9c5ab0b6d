"""What the Snakefile does before any job starts."""
