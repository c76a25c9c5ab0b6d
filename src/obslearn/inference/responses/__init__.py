"""The families that a sensor is fitted from, and the choice among them."""
