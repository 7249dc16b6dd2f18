"""A run's certificate as a campaign stores it: packed, and checked."""

import io
import zlib
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

from solvers.running.run import Run

_GZIP = 16 + zlib.MAX_WBITS


@dataclass(frozen=True)
class Certificate:
    data: bytes  # gzip
    lower_bound: int | None  # that the checker found it to prove, or None if it refused it
    refusal: str | None = None


def packed(pieces: Iterable[bytes]) -> Iterator[bytes]:
    packer = zlib.compressobj(1, wbits=_GZIP)
    yield from map(packer.compress, pieces)
    yield packer.flush()


def checked_certificate(run: Run, progress: Callable[[], object]) -> Certificate:
    """`progress` is called every few milliseconds."""
    from solvers.problems.certificates.checker import InvalidCertificate, verified_bound

    file = io.BytesIO()
    for piece in packed(run.certificate()):
        file.write(piece)
        progress()
    data = file.getvalue()
    try:
        return Certificate(
            data, verified_bound(run.spec.problem, io.BufferedReader(io.BytesIO(data)), progress)
        )
    except InvalidCertificate as error:
        return Certificate(data, None, str(error))
