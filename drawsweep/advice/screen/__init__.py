"""From a bid file to the sales that the advice may rest on."""
