"""Summaries, plots and saved files. They read results, and never fit."""
