"""`load_petab`, and what `fit` and `filter` do with such a problem."""
