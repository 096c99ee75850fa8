"""Where the solution goes in the long run. `long_run` decides, and the other modules ask it."""
