"""From bytecode to LLVM: flow graphs, their types, and the code for them."""
