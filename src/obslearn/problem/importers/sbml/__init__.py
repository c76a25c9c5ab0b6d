"""Models in SBML. Parsing needs the extra `petab`; what is parsed needs nothing."""
