"""Risk over time, and what a retrofit is worth."""
