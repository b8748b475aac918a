"""What the refusal of an observable that is too large tells the user to do instead."""

INSTEAD = "use expectation with samples"
