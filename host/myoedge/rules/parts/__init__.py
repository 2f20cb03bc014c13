"""The parts of the rules as they run, each with its twin, tables, RAM, cycles and C calls."""
