"""VTK's XML formats: a snapshot as image data (.vti), and a series of them as a collection (.pvd)."""

from __future__ import annotations

import struct
from collections.abc import Mapping
from typing import BinaryIO
from xml.etree.ElementTree import Element, SubElement, indent, tostring

import numpy as np
import xarray as xr

from lbframe.basis.moments import AXES

_DOUBLE = np.dtype("<f8")
#: Each array's raw bytes follow their count.
_COUNT = struct.Struct("<Q")
_PLACEHOLDER = "@raw@"


def lattice_variables(snapshots: xr.Dataset) -> list[str]:
    """The variables that have a value at every site."""
    axes = [axis for axis in AXES if axis in snapshots.dims]
    return [str(name) for name, variable in snapshots.items() if axes and set(axes) <= set(variable.dims)]


def write_image(file: BinaryIO, snapshot: xr.Dataset) -> None:
    """Sites are points, a unit apart. One variable at a time is in memory."""
    extent = " ".join(f"0 {snapshot.sizes.get(axis, 1) - 1}" for axis in AXES)
    root = Element("VTKFile", type="ImageData", version="1.0", byte_order="LittleEndian", header_type="UInt64")
    image = SubElement(root, "ImageData", WholeExtent=extent, Origin="0 0 0", Spacing="1 1 1")
    points = SubElement(SubElement(image, "Piece", Extent=extent), "PointData")
    sites, offset = int(np.prod([snapshot.sizes.get(axis, 1) for axis in AXES])), 0
    for name in lattice_variables(snapshot):
        count = int(np.prod(list(_components(snapshot[name]).values())))
        array = {"Name": name, "NumberOfComponents": str(count), "offset": str(offset)}
        SubElement(points, "DataArray", array, type="Float64", format="appended")
        offset += _COUNT.size + sites * count * _DOUBLE.itemsize
    SubElement(root, "AppendedData", encoding="raw").text = f"_{_PLACEHOLDER}\n"
    before, _, after = _document(root).rpartition(_PLACEHOLDER.encode())
    file.write(before)
    for name in lattice_variables(snapshot):
        values = _in_vtk_order(snapshot[name])
        file.write(_COUNT.pack(values.nbytes))
        file.write(values.data)
    file.write(after)


def _components(variable: xr.DataArray) -> dict[str, int]:
    """The size of each dimension within a site. ParaView takes only three components for a vector."""
    sizes = {str(name): size for name, size in variable.sizes.items() if name not in tuple(AXES)}
    return {name: 3 if variable[name].values.tolist() == list(AXES[:size]) else size for name, size in sizes.items()}


def _in_vtk_order(variable: xr.DataArray) -> np.ndarray:
    """Components vary fastest, then x, y and z."""
    components, axes = _components(variable), [axis for axis in AXES[::-1] if axis in variable.dims]
    values = variable.compute().transpose(*axes, *components).values
    padded = np.zeros((*values.shape[: len(axes)], *components.values()), _DOUBLE)
    padded[tuple(map(slice, values.shape))] = values
    return padded


def write_collection(file: BinaryIO, images: Mapping[int, str]) -> None:
    """`images` has the file of each step, relative to the collection."""
    root = Element("VTKFile", type="Collection", version="0.1", byte_order="LittleEndian")
    collection = SubElement(root, "Collection")
    for step, name in images.items():
        SubElement(collection, "DataSet", timestep=str(step), part="0", file=name)
    file.write(_document(root))


def _document(root: Element) -> bytes:
    indent(root)
    return b'<?xml version="1.0"?>\n' + tostring(root, encoding="unicode").encode() + b"\n"
