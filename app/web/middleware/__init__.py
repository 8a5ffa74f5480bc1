"""What every request passes through: limits, access, logging and errors."""
