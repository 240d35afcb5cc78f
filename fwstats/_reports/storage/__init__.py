"""Saving results to a file and loading them. docs/file-format.md describes the format."""
