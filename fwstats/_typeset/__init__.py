"""Titles, facts and tables, set as text, HTML, LaTeX or CSV. It knows nothing of models."""
