"""The choices that all templates of one circuit must agree on."""
