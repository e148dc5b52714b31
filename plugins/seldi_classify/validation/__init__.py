"""The outer loop of the cross-validation, and what is measured in it."""
