"""The fast family: a fitted linear predictor and fixed distributions, with no network."""
