"""Learning the operator. Nothing here is ever handed the true state or the true operator."""
