"""`mixer browse`: the library by ear, in the terminal."""
