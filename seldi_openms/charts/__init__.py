"""Each chart, built once as plain data, and the Matplotlib renderer, which loads on first use."""
