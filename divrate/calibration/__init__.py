"""From a time-lapse of tracked cells to what their way of measuring does to sizes."""
