"""Deep flows with bits-back coding: Flow++ and iVPF."""
