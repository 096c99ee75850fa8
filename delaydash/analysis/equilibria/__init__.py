"""Which equilibria a solution could reach, and what to call them."""
