"""From a table to an instance, with a module for each format. `sides` reads what they all share."""
