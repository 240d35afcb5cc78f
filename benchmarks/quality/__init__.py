"""How well each method predicts, in simulations and on real data."""
