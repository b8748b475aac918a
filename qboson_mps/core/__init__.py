"""The data types, and the gate through which every argument comes in."""
