"""One visitor's session, and its transport to the browser."""
