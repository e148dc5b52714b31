"""What all layers and all plugins speak of: spectra, steps, studies, recipes and results."""
