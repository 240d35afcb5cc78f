"""The test of Z."""
