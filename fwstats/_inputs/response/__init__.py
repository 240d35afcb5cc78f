"""The response: read from the user's objects, coded for its family, and read again for new rows."""
