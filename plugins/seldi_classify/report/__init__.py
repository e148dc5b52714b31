"""What the commands add to a run's report."""
