"""The wire protocol and the devices that speak it."""
