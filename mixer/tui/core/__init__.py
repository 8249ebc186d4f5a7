"""What the browser does, with no user interface in it."""
