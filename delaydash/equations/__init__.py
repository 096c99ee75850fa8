"""The language of equations: its grammar, the graph of operations with its derivatives, and typesetting."""
