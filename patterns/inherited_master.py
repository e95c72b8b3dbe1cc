"""A pattern's `master_compute` must still run when a subclass defines its own."""

import pregelpy as pp


def run_inherited_master_first(cls: type) -> None:
    """Run the inherited `master_compute` before the subclass's, unless that calls it itself."""
    own = vars(cls).get("master_compute")
    if own is None or "master_compute" in own.__code__.co_names:
        return

    def master_compute(self: object, master: pp.Master) -> None:
        super(cls, self).master_compute(master)  # type: ignore[arg-type]
        own(self, master)

    master_compute.__wrapped__ = own  # type: ignore[attr-defined]
    cls.master_compute = master_compute  # type: ignore[attr-defined]
