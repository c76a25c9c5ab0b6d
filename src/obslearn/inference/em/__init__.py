"""Expectation-maximisation, which proposes responses for the objective to judge."""
