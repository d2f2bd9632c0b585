"""sensor.md: the sensor family."""
