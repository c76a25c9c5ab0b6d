"""Simulations. Each script writes the result of one seed."""
