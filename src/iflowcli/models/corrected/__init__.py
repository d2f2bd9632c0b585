"""The corrected family: the photo flow, with its CDF corrected by what the image has shown so far."""
