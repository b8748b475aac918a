"""The `Executor`, and the samples and means that are spread over its workers."""
