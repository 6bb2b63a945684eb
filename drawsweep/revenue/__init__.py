"""Any auction's revenue in any market, exact or simulated, and the choice of its parameters."""
