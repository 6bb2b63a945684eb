"""The advice as data, text, a plot and a config."""
