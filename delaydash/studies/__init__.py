"""What the page shows, free of any user interface: the papers' presets and formulas, and charts as plain data."""
