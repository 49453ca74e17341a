"""The study file, its scenarios, and the chain of stages that computes them."""
