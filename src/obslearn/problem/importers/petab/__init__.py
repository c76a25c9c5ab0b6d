"""Parameter estimation problems in PEtab, versions 1 and 2."""
