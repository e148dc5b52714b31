"""What the sample sheet says of the study, as the terms of a model."""
