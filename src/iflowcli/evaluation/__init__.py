"""The paper's protocol: code lengths beside the model's bound, initial bits, and times. Needs torch."""
