"""The model for measurements: noisy samples of any depth, in planes that guide each other, with holes."""
