from study_fixtures import bytecode, in_process, quick, reported  # noqa: F401
