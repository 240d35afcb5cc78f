"""Claims about features, with error rates: intervals by debiasing, and lists by knockoffs."""
