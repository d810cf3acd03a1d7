"""Samples in and results out: files, serial ports and MQTT. Knows nothing of models."""
