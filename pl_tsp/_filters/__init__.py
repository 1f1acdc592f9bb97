"""Cost filters, and the phase angles that apply them."""
