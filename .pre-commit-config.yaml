# The linters of CI, by the same targets, so that the two cannot drift apart. Install: `make hooks`.
repos:
  - repo: local
    hooks:
      - id: ruff
        name: ruff
        entry: make ruff
        language: system
        files: \.pyi?$|^pyproject\.toml$
        pass_filenames: false
      - id: cython-lint
        name: cython-lint
        entry: make cython-lint
        language: system
        files: ^src_cython/|^pyproject\.toml$
        pass_filenames: false
      - id: mypy
        name: mypy
        entry: make mypy
        language: system
        files: ^foreca/|^pyproject\.toml$
        pass_filenames: false
