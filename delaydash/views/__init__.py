"""What any model has on a page: the contract of a view, its controls, the explorer and the editor."""
