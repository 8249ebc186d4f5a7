"""The scripts that make the shipped weights. Nothing here is installed with mixer."""
