"""Sites of limited capacity, with each client served whole by one of them."""
