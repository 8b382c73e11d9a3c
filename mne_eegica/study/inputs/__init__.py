"""Finding recordings, naming their outputs, and opening them."""
