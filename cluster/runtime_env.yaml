# For a Ray cluster on which pregelpy is not installed. Paths start at the repository's root.
# With the image of cluster/Dockerfile, working_dir is all that is needed.

# Your script and its modules. The entrypoint runs in a copy of this folder.
working_dir: cluster/job
py_modules:
  - pregelpy
excludes:
  - __pycache__
# pregelpy's dependencies, apart from Ray. Each node installs them once.
pip:
  - bytecode>=0.17
  - msgpack>=1.1
  - numba>=0.68,<0.69
  - numpy>=2.0
  - pyarrow>=23
  - rich>=14
  - typer>=0.29
