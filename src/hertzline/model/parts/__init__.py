"""One file for each kind of source: its curves, its own rules, and what it gives to the system."""
