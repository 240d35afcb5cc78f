"""The results objects, which dress arrays with the user's names, and their summaries and plots."""
