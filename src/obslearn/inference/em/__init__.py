"""The default method: rounds of EM, a direct climb of the likelihood, and the error bars."""
