"""How well a model predicts rows that it has not seen, and how sure one can be of that."""
