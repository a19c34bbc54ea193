"""Step 4 of the search: the forward pass through the line-ups."""
