"""Whether intervals cover and tests keep their level."""
