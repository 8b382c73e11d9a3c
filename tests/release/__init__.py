"""What release 0.1.0 (commit 4b82fac) promised: its interface and its files."""
