"""The page's scripts, compressed once and then kept by the browser."""

from typing import ClassVar

from tornado.httputil import HTTPHeaders, HTTPServerRequest
from tornado.web import GZipContentEncoding

_MOST_FILES = 100
_A_DAY = "max-age=86400"


class Compressed(GZipContentEncoding):
    """Tornado would compress the same megabytes for each visitor, which takes longer than their page."""

    _known: ClassVar[dict[str, bytes]] = {}  # by the hash of a file

    def __init__(self, request: HTTPServerRequest) -> None:
        super().__init__(request)
        self._is_file = "/static/" in request.path or "/components/" in request.path
        self._gzipping &= self._is_file and request.method == "GET"
        self._hash, self._parts, self._sent = "", list[bytes](), False

    def transform_first_chunk(
        self, status_code: int, headers: HTTPHeaders, chunk: bytes, finishing: bool
    ) -> tuple[int, HTTPHeaders, bytes]:
        if self._is_file and status_code == 200:
            headers.setdefault("Cache-Control", _A_DAY)  # Files with a version have a longer one already.
        self._gzipping &= status_code == 200
        self._hash = headers.get("Etag", "")
        if self._gzipping and (whole := self._known.get(self._hash)):
            headers["Content-Length"] = str(len(whole))
            headers.update({"Content-Encoding": "gzip", "Vary": "Accept-Encoding"})
            self._sent = True
            return status_code, headers, whole
        return super().transform_first_chunk(status_code, headers, chunk, finishing)

    def transform_chunk(self, chunk: bytes, finishing: bool) -> bytes:
        if self._sent:
            return b""
        chunk = super().transform_chunk(chunk, finishing)
        if self._gzipping and self._hash and len(self._known) < _MOST_FILES:
            self._parts.append(chunk)
            if finishing:
                self._known[self._hash] = b"".join(self._parts)
        return chunk
