"""Scoring the cells of a grid by cross-validation, and choosing among them."""
