"""Every guess that `read` makes. Start at `decisions`, which lists them all; the other modules weigh the evidence."""
