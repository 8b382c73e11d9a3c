"""What a study writes, and how a later run knows it again."""
