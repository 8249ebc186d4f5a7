"""One module per command. Each imports heavy things only once it runs."""
