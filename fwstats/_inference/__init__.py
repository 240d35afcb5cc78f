"""Questions about a fit: is Z informative, is the selection stable, did Z help?"""
