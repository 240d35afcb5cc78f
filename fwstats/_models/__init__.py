"""The public models, and the functions that take one. They check options and call down."""
