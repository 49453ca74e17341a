"""The coordinate reference system that a user names."""

from typing import TYPE_CHECKING

from ecohydro.core.errors import bad_input
from ecohydro.formats.text import quoted

if TYPE_CHECKING:
    from pyproj import CRS


def projected_crs(name: str) -> "CRS":
    """The system for an EPSG code, WKT or PROJ string. Its coordinates must be in metres."""
    from pyproj import CRS
    from pyproj.exceptions import CRSError

    remedy = 'Give the projected system of the mesh, such as "EPSG:25833"'
    try:
        crs = CRS.from_user_input(name)
    except CRSError:
        raise bad_input(f"{quoted(name)} is no known coordinate system", remedy, place="crs") from None
    if crs.is_geographic or crs.is_geocentric or len(crs.axis_info) < 2:
        raise bad_input(f"{quoted(name)} ({crs.name}) is not a map projection", remedy, place="crs")
    if (axis := crs.axis_info[0]).unit_conversion_factor != 1:
        cause = f"The unit of {quoted(name)} ({crs.name}) is the {axis.unit_name}, not the metre"
        raise bad_input(cause, "Project the mesh to metres, and give that system", place="crs")
    return crs
