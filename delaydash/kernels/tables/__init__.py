"""The steps from a file to its lags: rows, the header, the choice of columns, and their values."""
