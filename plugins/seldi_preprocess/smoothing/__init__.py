"""Smoothers and wavelet denoisers."""
