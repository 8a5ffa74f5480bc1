"""Opening and ending alarms, and what people do with them."""
