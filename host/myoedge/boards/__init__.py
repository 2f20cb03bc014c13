"""Board and sensor facts, budgets, building and uploading."""
