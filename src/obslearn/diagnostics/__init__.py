"""Whether to trust a run: the verdict, and dead, stuck and wild readings."""
