"""What any auction brings in any market, exactly or by simulation, and its best parameters."""
