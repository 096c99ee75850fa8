"""What all analyses share: time limits, the cache, threads, checks of arguments, and the base of results."""
