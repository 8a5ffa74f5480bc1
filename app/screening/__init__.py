"""Events become intervals, rows and episodes. No I/O and no clock."""
