"""What belongs to the paper alone: its tables in percent of Draw, and its published figures."""
