"""The identities of the paper, each returning a report."""
