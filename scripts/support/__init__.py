"""What the scripts and the tests share."""
