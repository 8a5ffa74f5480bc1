"""The rules: events become intervals, rows and alarm decisions. No I/O and no clock."""
