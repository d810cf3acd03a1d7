"""The paper's experiments, claims and figures. These need torch."""
