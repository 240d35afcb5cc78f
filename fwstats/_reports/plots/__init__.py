"""Figures. matplotlib loads on first use, and none of its global settings is changed."""
