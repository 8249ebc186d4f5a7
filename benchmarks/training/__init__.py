"""Makes the training material and trains the models that ship in library/. See docs/grids.md."""
