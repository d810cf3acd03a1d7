"""What reading from and writing to an MQTT broker share."""
