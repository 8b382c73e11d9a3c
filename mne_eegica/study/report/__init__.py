"""The pages that show a recording and a whole study."""
