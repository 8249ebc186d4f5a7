"""How one track gives way to another: the candidates, their costs and the choice."""
