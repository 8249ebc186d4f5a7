"""Training the network that finds the voice. docs/training.md gives the commands."""
