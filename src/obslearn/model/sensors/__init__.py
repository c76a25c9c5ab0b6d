"""What stands between a response and a reading: noise, lags and other hidden states."""
