"""What a decision does: the rules, and the twin of the core's rules/. See docs/standalone.md."""
