"""From statements to the IR: name and type checking, and grounding."""
