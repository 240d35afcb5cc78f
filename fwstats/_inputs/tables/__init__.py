"""Tables, columns and matrices of any library, read as numbers and levels."""
