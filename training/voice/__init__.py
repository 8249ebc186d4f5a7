"""Training the network that finds the voice. docs/voice.md gives the commands."""
