"""Where learning sets out from: the free run, moments, competing starts and symmetries."""
