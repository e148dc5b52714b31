"""One module for each format that is written, and the run folder that holds them."""
