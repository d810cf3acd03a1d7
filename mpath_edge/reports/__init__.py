"""Pictures of what a network does, and the paper's experiments."""
