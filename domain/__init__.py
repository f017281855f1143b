"""Events, and the rules as pure functions and dated parameters. No I/O and no clock."""
