"""Ion families: the clusters that come from one protein."""
