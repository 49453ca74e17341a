"""Questions put to a study: what fits the observations, what matters most, and the least that will do."""
