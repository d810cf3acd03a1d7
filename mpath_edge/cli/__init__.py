"""Thin commands that parse, call and print. Heavy imports stay inside each command."""
