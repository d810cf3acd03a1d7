"""Replaying many recordings at once, on local cores or a Ray cluster."""
