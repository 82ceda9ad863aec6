"""The immutable intermediate representation, and its evaluator."""
