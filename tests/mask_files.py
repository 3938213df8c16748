"""What the tests of masks share: files written without the libraries that read them, and what lbframe makes of one."""

import struct
import zlib

import numpy as np

from lbframe.interfaces.block import Block
from lbframe.judging.fluid import system_cautions
from lbframe.spec.plan import load_plan
from support import cli, spec, write_spec


def masked(path, shape, changes=(), **options):
    lattice = "D2Q9" if len(shape) == 2 else "D3Q19"
    wall = {"name": "mask", "file": str(path), **options}
    return spec(lattice=lattice, shape=list(shape), kT=0, walls=[wall]) | dict(changes)


def _system(*arguments, **options):
    system = load_plan(masked(*arguments, **options)).points[0].spec.system
    system.walls[0].check(system)
    return system


def solid_of(path, shape, **options):
    return ~_system(path, shape, **options).fluid(Block.whole(shape))


def cautions_of(path, shape, changes=(), **options):
    return system_cautions(_system(path, shape, changes, **options))


def check(path, shape, **options):
    return cli("check", write_spec(path.parent, masked(path, shape, **options)))


def rows(sites):
    """`[x, y, ...]` as a picture's rows, which run downwards."""
    return np.ascontiguousarray(np.swapaxes(sites, 0, 1)[::-1])


def write_png(path, pixels, depth, transparent=None):
    """`pixels[row, column, channel]` at any depth, with a colour that is transparent if one is given."""

    def chunk(name, content):
        return struct.pack(">I", len(content)) + name + content + struct.pack(">I", zlib.crc32(name + content))

    pixels = np.atleast_3d(pixels)
    height, width, channels = pixels.shape
    bits = (pixels[..., np.newaxis] >> np.arange(depth)[::-1]) & 1
    lines = b"".join(b"\0" + np.packbits(line).tobytes() for line in bits.reshape(height, -1))
    colour_type = {1: 0, 2: 4, 3: 2, 4: 6}[channels]
    chunks = [chunk(b"IHDR", struct.pack(">IIBBBBB", width, height, depth, colour_type, 0, 0, 0))]
    if transparent is not None:
        chunks.append(chunk(b"tRNS", np.array(transparent, ">u2").tobytes()))
    path.write_bytes(
        b"".join([b"\x89PNG\r\n\x1a\n", *chunks, chunk(b"IDAT", zlib.compress(lines)), chunk(b"IEND", b"")])
    )
