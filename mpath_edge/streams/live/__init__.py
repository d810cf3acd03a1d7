"""Sources that make their reader wait: pipes, serial ports and MQTT topics."""
