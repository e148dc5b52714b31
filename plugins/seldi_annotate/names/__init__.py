"""Names of proteins for the clusters, with an error rate from decoys."""
