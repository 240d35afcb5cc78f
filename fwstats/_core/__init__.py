"""The types, errors, checks and words that every layer shares."""
