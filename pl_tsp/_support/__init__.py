"""Small tools that know nothing of tours."""
