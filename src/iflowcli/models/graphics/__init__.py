"""The graphics family: guesses at exact repeats, with the flow for the pixels that no guess gets."""
