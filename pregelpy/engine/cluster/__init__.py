"""The Ray engine: one actor for each worker, with direct TCP links between them."""
