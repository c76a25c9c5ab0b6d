"""Estimate a system's state from its equations and uncalibrated sensors."""
