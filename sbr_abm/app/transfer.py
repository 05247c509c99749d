"""Uploads and downloads. Each upload gets a new folder under plans/, where its results are kept too."""

import re
from contextlib import suppress
from pathlib import Path
from urllib.parse import urlencode

from starlette.requests import ClientDisconnect, Request
from starlette.responses import FileResponse, JSONResponse, PlainTextResponse, Response

from analysis.common.errors import InputError, LimitError, printable
from analysis.common.files import numbered_paths, whole_file, writing
from sbr_abm.app.folder import Name, confined, folder

PLANS = "plans"
LARGEST_UPLOAD = 200 * 10**6
"""Bytes: about two million calls. The terminal reads larger files where they are, with no copy."""
LONGEST_NAME = 60
"""Characters, which at four bytes each still make a name that every file system takes."""


def _file_name(name: str) -> str:
    """With no folders, and none of the signs that Windows refuses or that would name a workbook's sheet."""
    last = re.split(r"[/\\]", printable(name))[-1]
    return re.sub(r'[<>:"|?*#\n]', "_", last)[-LONGEST_NAME:].strip(". ") or "upload"


def new_folder(parent: Path, name: str) -> Path:
    with writing(parent):
        parent.mkdir(exist_ok=True)
        paths = numbered_paths(parent, name)
        while True:
            with suppress(FileExistsError):
                (path := next(paths)).mkdir()
                return path


def in_plans(name: Name) -> Path:
    path = confined(name)
    if not (path.resolve().is_relative_to(confined(PLANS).resolve()) and path.is_file()):
        raise InputError(f"{name}: there is no such file in {PLANS}/. Upload it, or make the plan, again.")
    return path


def too_large(name: str) -> LimitError:
    return LimitError(
        f"{name}: the file is past the limit of {LARGEST_UPLOAD // 10**6} MB for an upload. Use a smaller "
        "one, or read it in the terminal."
    )


async def _save(request: Request, name: str) -> Path:
    if int(request.headers.get("content-length", 0)) > LARGEST_UPLOAD:
        raise too_large(name)
    path = new_folder(confined(PLANS), name.split(".")[0].strip()) / name
    size = 0
    try:
        with whole_file(path) as draft, draft.open("wb") as file:
            async for block in request.stream():
                if (size := size + len(block)) > LARGEST_UPLOAD:
                    raise too_large(name)
                file.write(block)
    except BaseException:
        path.parent.rmdir()
        raise
    return path


async def upload(request: Request) -> Response:
    try:
        path = await _save(request, _file_name(request.query_params.get("name", "")))
    except InputError as error:
        return JSONResponse({"problem": str(error)}, 413 if isinstance(error, LimitError) else 400)
    except ClientDisconnect:
        return Response(status_code=400)
    return JSONResponse({"file": _relative(path)})


def _relative(path: Path) -> str:
    return (folder() / path).relative_to(folder()).as_posix()


def download_address(path: Path) -> str:
    return f"/download?{urlencode({'file': _relative(path)})}"


def download(request: Request) -> Response:
    try:
        path = in_plans(request.query_params.get("file", ""))
    except (InputError, OSError) as error:
        return PlainTextResponse(str(error), 404)
    return FileResponse(path, filename=path.name, media_type="application/octet-stream")
