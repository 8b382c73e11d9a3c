"""What a cleaning did to the data, and whether a person should look."""
