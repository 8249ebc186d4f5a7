"""Where someone sings or speaks, and where there is talk or applause in place of music."""
