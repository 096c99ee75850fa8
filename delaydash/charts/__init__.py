"""Descriptions of charts, and the chart of each result. Nothing here knows of a page."""
