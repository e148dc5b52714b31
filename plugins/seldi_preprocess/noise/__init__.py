"""The detector's noise: how it grows with intensity, and what an export has cut off."""
