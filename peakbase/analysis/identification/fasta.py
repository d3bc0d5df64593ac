"""Protein sequences from a FASTA file, however it was saved."""

import codecs
import gzip
import re
import zlib
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from peakbase.values.errors import NotFoundError, UnreadableError, listing, not_found

# Spaces and numbers come with sequences copied from a web page, and dashes with alignments.
_DECORATION = str.maketrans("", "", " \t\u00a0-.0123456789")
_NOT_A_RESIDUE = re.compile(r"[^A-Za-z*]")
_DATABASE_AND_ACCESSION = re.compile(r"(?:sp|tr|gi|ref|gb|emb|dbj)\|([^|]+)\|?(.*)")
_NUCLEOTIDES = re.compile(r"[ACGTUN]*")


@dataclass(frozen=True)
class Protein:
    accession: str
    description: str
    sequence: str


def read_fasta(path: str | Path) -> list[Protein]:
    """The file's proteins. An accession that returns with another sequence gains `#2`."""
    path = Path(path)
    proteins: dict[tuple[str, str], Protein] = {}
    seen: Counter[str] = Counter()
    for protein in _entries(path):
        key = protein.accession, protein.sequence
        if protein.sequence and key not in proteins:
            seen[protein.accession] += 1
            suffix = f"#{seen[protein.accession]}" if seen[protein.accession] > 1 else ""
            proteins[key] = replace(protein, accession=protein.accession + suffix)
    if not proteins:
        raise UnreadableError(f"{path} holds no sequence. Give a protein FASTA file.")
    if all(_NUCLEOTIDES.fullmatch(sequence) for _, sequence in proteins):
        raise UnreadableError(f"{path} holds nucleotide sequences. Give the protein sequences.")
    return list(proteins.values())


def find_protein(proteins: Sequence[Protein], name: str) -> Protein:
    """By accession, or by the entry name that opens its description, such as ALBU_HUMAN."""
    matches = [protein for protein in proteins if protein.accession == name] or [
        protein
        for protein in proteins
        if name.upper() in (protein.accession.upper(), *protein.description.upper().split()[:1])
    ]
    if not matches:
        raise not_found("protein", name, (protein.accession for protein in proteins))
    if len(matches) > 1:
        accessions = listing(protein.accession for protein in matches)
        raise NotFoundError(f"Several proteins are called {name!r}. Choose from: {accessions}.")
    return matches[0]


def _text(path: Path) -> str:
    try:
        content = path.read_bytes()
        if content.startswith(b"\x1f\x8b"):
            content = gzip.decompress(content)
    except (OSError, EOFError, zlib.error) as error:
        cause = getattr(error, "strerror", None) or error
        raise UnreadableError(f"{path} cannot be read: {cause}. Check the file.") from None
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return content.decode("utf-16", errors="replace")
    try:
        return content.decode()
    except UnicodeDecodeError:
        return content.decode("cp1252", errors="replace")


def _entries(path: Path) -> Iterator[Protein]:
    # A bare sequence is named after its file.
    header = path.stem
    parts: list[str] = []
    text = _text(path).replace("\ufeff", "").replace("\r\n", "\n").replace("\r", "\n")
    # Files that were joined with no line break between them run a sequence into a header.
    for number, line in enumerate(text.split("\n"), 1):
        if line.lstrip().startswith((";", "#")):
            continue
        residues, opens, next_header = line.partition(">")
        residues = residues.translate(_DECORATION)
        if stray := _NOT_A_RESIDUE.search(residues):
            raise UnreadableError(
                f"{path}, line {number}: {stray[0]!r} is not an amino acid. Give a FASTA file, "
                "saved as plain text: a line that starts with >, then the sequence."
            )
        parts.append(residues)
        if opens:
            yield _protein(header, parts)
            header, parts = next_header.strip() or f"line-{number}", []
    yield _protein(header, parts)


def _protein(header: str, parts: list[str]) -> Protein:
    accession, *words = header.split() or [header]
    if tagged := _DATABASE_AND_ACCESSION.fullmatch(accession):
        accession, words = tagged[1], [tagged[2], *words]
    return Protein(accession, " ".join(words).strip(), "".join(parts).upper().rstrip("*"))
