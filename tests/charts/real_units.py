"""Hutchinson's model in seconds and individuals, with a second state ten million times smaller."""

SLOW = """name = "Slow"
[parameters]
r = 1e-9
K = 1e7
[kernels]
lag = { type = "discrete", mean = 1e9 }
[equations]
x = "r * x * (1 - lag(x) / K)"
y = "2e-9 * (x / K - y)"
[history]
x = 5e6
y = 0.1
[equilibrium]
x = "K"
y = 1
"""
