"""A folder for each paper: its presets, its own formulas, its charts and its views."""
