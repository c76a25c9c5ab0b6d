"""The default method: rounds of expectation-maximisation, and what speeds them up."""
