"""Finds the peaks that a study is made of."""
