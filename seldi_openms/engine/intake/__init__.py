"""The one place that takes inputs and a sheet to samples."""
