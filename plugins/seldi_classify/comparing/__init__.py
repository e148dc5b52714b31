"""The pipelines of `compare`, and how their peaks and accuracies are compared."""
