"""Made-up songs, and the training of the network that finds sections in them."""
