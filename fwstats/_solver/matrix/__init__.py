"""The kinds of storage for X, behind one interface, and its standardised form."""
