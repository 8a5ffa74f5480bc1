"""How often a set of assets failed in a period, how long it was down, and what really changed."""
