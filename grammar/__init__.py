"""The Lark grammar and the rule library."""
