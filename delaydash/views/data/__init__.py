"""Measurements on the page: the table, the fit, and the view of both."""
