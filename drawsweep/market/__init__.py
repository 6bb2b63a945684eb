"""Who bids and what they value: groups, turnout, the common factor, entry and variants."""
