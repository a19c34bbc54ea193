"""The band around a forecast, as a high and a low scenario, and what is done when not all of it can be covered."""
