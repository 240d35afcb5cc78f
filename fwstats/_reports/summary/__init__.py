"""Summaries. `model` and its siblings say what to report, and the renderers how it looks."""
