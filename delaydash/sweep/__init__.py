"""Large computations from a file, in pieces that may run anywhere and in any order."""
