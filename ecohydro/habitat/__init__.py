"""The habitat stage: from cell areas and named fields to suitability."""
