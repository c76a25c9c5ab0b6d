"""Observation operators: functions from an ensemble (size, members) to (sensors, members)."""
