"""The part that each column plays, and the values of the inputs and the sensors."""
