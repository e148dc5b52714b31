"""Peaks on a spline baseline, and one spectrum fitted with them."""
