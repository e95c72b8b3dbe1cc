"""SDF and SMILES, through RDKit. Atoms are labelled by element, and bonds by their type.

Hydrogens are vertices where the file lists them as atoms. Molecules are known by their names if
all have one of their own, else by their positions.
"""

from collections.abc import Iterable, Iterator

from pregelpy.base.errors import PregelError
from pregelpy.io.databases.listing import ListingBuilder
from pregelpy.io.databases.words import typed
from pregelpy.io.files import File
from pregelpy.io.text import read_blocks
from pregelpy.storage.database import Listing


def read_sdf(file: File) -> Listing:
    records = ((line, block[0], "\n".join(block)) for line, block in _sdf_blocks(file))
    return _listing(file, records, is_sdf=True)


def read_smiles(file: File) -> Listing:
    rows = ((number, line.split(None, 1)) for number, line in _lines(file))
    records = (
        (number, "".join(words[1:]), words[0])
        for number, words in rows
        if words and not words[0].startswith("#") and words[0].lower() != "smiles"
    )
    return _listing(file, records, is_sdf=False)


def _lines(file: File) -> Iterator[tuple[int, str]]:
    """Structures are ASCII. Names and data fields come in any encoding, and must not stop them."""
    blocks = (block.data.decode(errors="backslashreplace") for block in read_blocks(file))
    return enumerate((line for data in blocks for line in data.removesuffix("\n").split("\n")), 1)


def _sdf_blocks(file: File) -> Iterator[tuple[int, list[str]]]:
    first, block = 1, list[str]()
    for number, line in _lines(file):
        if line.startswith("$$$$"):
            yield first, block or [""]
            first, block = number + 1, []
        else:
            block.append(line)
    if any(line.strip() for line in block):
        yield first, block


def _listing(file: File, records: Iterable[tuple[int, str, str]], is_sdf: bool) -> Listing:
    """Each record is a line number, a name and the text of a molecule."""
    try:
        from rdkit import Chem, rdBase
    except ImportError:
        advice = "pip install 'pregelpy[chem]'"
        raise PregelError(f"reading {file.name} needs RDKit: {advice}") from None
    what = "an SDF record" if is_sdf else "SMILES"
    builder, names, lines = ListingBuilder(), [], []
    with rdBase.BlockLogs():
        for line, name, content in records:
            if is_sdf:
                molecule = Chem.MolFromMolBlock(content, sanitize=False, removeHs=False)
            else:
                molecule = Chem.MolFromSmiles(content, sanitize=False)
            if molecule is None:
                raise PregelError(f"{file.name}, line {line}: RDKit cannot read this as {what}")
            try:
                Chem.SanitizeMol(molecule)  # finds aromatic rings, however they were drawn
            except (ValueError, RuntimeError) as error:
                raise PregelError(f"{file.name}, line {line}: {error}") from None
            bonds = [
                (bond.GetBeginAtomIdx(), bond.GetEndAtomIdx(), bond.GetBondType().name.lower())
                for bond in molecule.GetBonds()
            ]
            builder.add([atom.GetSymbol() for atom in molecule.GetAtoms()], bonds)
            names.append(name.strip())
            lines.append(line)
    if not names:
        raise PregelError(f"{file.name} holds no molecule")
    named = all(names) and len(set(names)) == len(names)
    ids = typed(names) if named else range(len(names))
    return builder.listing(ids, lambda graph, _: f"{file.name}, line {lines[graph]}")
