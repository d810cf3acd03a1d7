"""The maths, written once, in torch."""
