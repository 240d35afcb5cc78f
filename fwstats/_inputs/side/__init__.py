"""Z, read and matched to the features."""
