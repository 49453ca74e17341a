"""TELEMAC models: what a steering file and its companions mean."""
