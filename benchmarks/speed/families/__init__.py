"""The race for the families with a skewed response, and for the group lasso."""
