"""What belongs to the paper alone: its tables and figures, and its published values."""
