"""The lean family: the photo flow, corrected digit by digit by what the image has shown so far."""
