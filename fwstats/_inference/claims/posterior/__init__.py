"""The posterior of the coefficients under a sparse prior that is learnt from the data and Z."""
