"""Every use of a private name of PennyLane or of a plugin, beyond what a subclass inherits.

``tests/hooks`` has a test for each, which fails once the hook is no longer needed.
"""
