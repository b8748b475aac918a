"""The exclusion processes: the same layers and queue, on the slots of the sites."""
