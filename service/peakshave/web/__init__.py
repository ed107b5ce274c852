"""The dashboard: static files that call the API as any other client does, with the same keys.

A key travels only in a header that the page adds itself, so another site cannot borrow it.
"""

from importlib.util import find_spec
from pathlib import Path

from fastapi import APIRouter, HTTPException
from fastapi.responses import FileResponse, Response

from peakshave.web.tables import as_module

STATIC = Path(__file__).parent / "static"
MEDIA_TYPES = {
    ".html": "text/html",
    ".js": "text/javascript",
    ".css": "text/css",
    ".svg": "image/svg+xml",
}
HEADERS = {
    # plotly sets styles inline. Scripts come from this server alone.
    "Content-Security-Policy": "default-src 'self'; style-src 'self' 'unsafe-inline'; "
    "img-src 'self' data:; base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
    "Cache-Control": "no-cache",
}
FILES = {
    file.relative_to(STATIC).as_posix(): file
    for file in STATIC.rglob("*")
    if file.suffix in MEDIA_TYPES
}
router = APIRouter(include_in_schema=False)


@router.get("/")
async def dashboard() -> FileResponse:
    return await static_file("index.html")


@router.get("/static/plotly.js")
async def plotly() -> FileResponse:
    package = find_spec("plotly")  # found, not imported, which would be slow
    assert package
    file = Path(str(package.origin)).parent / "package_data" / "plotly.min.js"
    return FileResponse(
        file, media_type="text/javascript", headers={"Cache-Control": "max-age=86400"}
    )


@router.get("/static/words/tables.js")
async def tables() -> Response:
    return Response(as_module(), media_type=MEDIA_TYPES[".js"], headers=HEADERS)


@router.get("/static/{name:path}")
async def static_file(name: str) -> FileResponse:
    if name not in FILES:
        raise HTTPException(404)
    return FileResponse(FILES[name], media_type=MEDIA_TYPES[FILES[name].suffix], headers=HEADERS)
