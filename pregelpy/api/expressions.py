"""`pp.col`. It has a module of its own because importing pyarrow's functions takes time."""

import pyarrow.compute as pc

col = pc.field
