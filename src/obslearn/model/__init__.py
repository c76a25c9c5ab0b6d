"""A system, its sensors and a recording: what every other room speaks of."""
