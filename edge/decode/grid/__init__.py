"""Surface grids, decoded by convolution kernel compensation."""
