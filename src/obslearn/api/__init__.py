"""The Python interface, which the commands use too. Import its names from `obslearn`."""
