"""What each component is, and the table in which a person overrules that."""
