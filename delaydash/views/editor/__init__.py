"""The tab for a visitor's own model: the editor, and every analysis of what it holds."""
