from study_fixtures import bytecode, in_process, quick  # noqa: F401
