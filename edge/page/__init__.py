"""What a lab does with a wearer while the service runs: check, fit, tune and practise."""
