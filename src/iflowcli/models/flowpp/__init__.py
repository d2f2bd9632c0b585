"""The deep flows: Flow++ and iVPF, with bits-back coding."""

FAMILY = "flow"
