"""The validated parameters of each process, which its stationary state and its dynamics share."""
