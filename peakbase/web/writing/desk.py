"""What a server that may write holds between requests."""

import tempfile
from pathlib import Path
from typing import Annotated, Any

from fastapi import Depends, HTTPException, Request

from peakbase.web.guard import NEEDS_TOKEN
from peakbase.web.writing.jobs import Jobs
from peakbase.web.writing.uploads import Uploads


class Desk:
    def __init__(self) -> None:
        # It is removed when the server ends.
        self._temporary = tempfile.TemporaryDirectory(
            prefix="peakbase-", ignore_cleanup_errors=True
        )
        self.folder = Path(self._temporary.name)
        self.uploads, self.jobs = Uploads(self.folder), Jobs()

    def close(self) -> None:
        self._temporary.cleanup()


def _desk(request: Request) -> Any:
    if not request.scope["peakbase.has_token"]:
        raise HTTPException(401, NEEDS_TOKEN)
    return request.app.state.desk


AtDesk = Annotated[Desk, Depends(_desk)]
