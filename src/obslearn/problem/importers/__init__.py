"""Equations in the forms that people already have them in."""
