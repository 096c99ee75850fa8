"""A view for each figure and result of the four papers."""
