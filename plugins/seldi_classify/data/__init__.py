"""The samples to classify, and what the classifiers read of them."""
