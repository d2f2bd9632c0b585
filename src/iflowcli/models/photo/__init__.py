"""The photo family: the autoregressive flow, with fixed weights (`photo`) or adapting as it codes (`best`)."""
