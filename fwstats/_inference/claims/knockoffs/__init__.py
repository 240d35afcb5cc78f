"""Knockoff copies of the features, and the filters that turn a contest with them into a list."""
