"""Writing a map in the format that the file's suffix asks for."""

from pathlib import Path

from ropp_geo.errors import InputError
from ropp_geo.export.drawing.scene import Extent, build_scene
from ropp_geo.export.map.basemap import wants_basemap
from ropp_geo.export.map.webmap import draw_map
from ropp_geo.files import PathLike, atomic_path, write_text
from ropp_geo.model import Network, Plan
from ropp_geo.model.words import speaking, tr
from ropp_geo.report import log, progress


def write_map(
    plan_or_network: Plan | Network, path: PathLike, *, tiles: str | None = None, extent: Extent = "event"
) -> None:
    """Write the web map, or an A4 picture.

    Parameters
    ----------
    plan_or_network, tiles
        As for `draw_map`. Only the web map has a basemap.
    path
        Its suffix chooses the format: `.html`, `.png` or `.pdf`.
    extent
        What a picture shows: "event" for the event's traffic and the changes, "all" for every street, or
        `(south, west, north, east)` in degrees.

    Raises
    ------
    InputError
        The suffix is none of those, `tiles` names no basemap that would show, or `extent` holds no street.
    ServiceError
        The file cannot be written.
    """
    suffix = Path(path).suffix.lower()
    if suffix not in (".html", ".htm", ".png", ".pdf"):
        raise InputError(f"Cannot tell what kind of map {Path(path).name} should be. End it in .html, .png or .pdf.")
    progress("Drawing the map")
    if suffix in (".html", ".htm"):
        if not (isinstance(extent, str) and extent == "event"):
            log.warning("A web map can be moved and zoomed, so --extent is not used. It is for a .png or a .pdf.")
        write_text(path, draw_map(plan_or_network, tiles=tiles).get_root().render())
        return

    # matplotlib takes longer to load than a web map to write.
    from ropp_geo.export.map.fonts import can_draw
    from ropp_geo.export.map.sheet import save_sheet

    if wants_basemap(tiles):
        log.warning("A %s map has no basemap, so the tiles are not used. Print the web map to have one.", suffix)
    event = plan_or_network.event if isinstance(plan_or_network, Plan) else None
    with speaking(event):
        has_font = can_draw(tr("Legend"))
    if not has_font:
        log.warning("No installed font has the plan's language, so the picture is in English. Install the Noto fonts.")
    with speaking(event if has_font else None):
        scene = build_scene(plan_or_network)
        with atomic_path(path) as scratch:
            save_sheet(scene, scratch, extent)
