"""The code behind a method: what it is, and whether this process still holds an older form."""
