"""Pictures, and the table of a time series."""
