"""The analyses and their results. Each takes any model with any kernel, and never changes it."""
