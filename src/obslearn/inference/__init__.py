"""From a recording and a system to an operator. `fit` is the way in."""
