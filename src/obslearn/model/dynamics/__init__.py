"""The known equations: functions that move an ensemble from one row to the next."""
