"""Fitting a network to recordings, and checkpoints."""
