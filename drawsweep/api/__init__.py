"""Revenue, best parameters and comparisons for one market, with no workflow or cluster."""
