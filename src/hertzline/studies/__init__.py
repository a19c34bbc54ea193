"""Questions asked of a case or a schedule: replay, simulation, comparison and the rows of a sweep."""
