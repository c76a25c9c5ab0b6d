"""Equations as graphs of arithmetic, and the one kernel that runs them on a batch of members."""
