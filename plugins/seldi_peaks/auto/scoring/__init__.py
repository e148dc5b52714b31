"""What the networks see of each candidate, and the cut on their verdicts."""
