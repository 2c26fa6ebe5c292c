"""Protect a Zarr store, let it rot, repair it, and read it back with zarr-python.

Needs `hdecc` on the PATH and `pip install numpy zarr`.
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import zarr


def hdecc(command: str, store: Path, sidecars: Path, *, expected: int) -> None:
    """With --store, no sidecar lands among the chunks."""
    status = subprocess.call(["hdecc", command, store, "--store", sidecars])
    if status != expected:
        sys.exit(f"hdecc {command} exited with {status}, not {expected}")


def rot(path: Path) -> None:
    """Flip a bit as a disk would: without moving the modification time."""
    before = path.stat()
    data = bytearray(path.read_bytes())
    data[len(data) // 2] ^= 0x04
    path.write_bytes(data)
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))


def main() -> None:
    volume = np.random.default_rng(1).normal(size=(128, 128, 128)).astype("float32")
    with tempfile.TemporaryDirectory() as folder:
        store, sidecars = Path(folder, "volume.zarr"), Path(folder, "sidecars")
        zarr.create_array(store, data=volume, chunks=(64, 64, 64))
        hdecc("protect", store, sidecars, expected=0)

        for name in ("zarr.json", "c/0/0/0", "c/1/0/1"):
            rot(store / name)
        hdecc("scrub", store, sidecars, expected=1)
        hdecc("repair", store, sidecars, expected=0)

        if not np.array_equal(zarr.open_array(store, mode="r")[:], volume):
            sys.exit("the repaired store differs")
    print("zarr-python reads the repaired store back equal")


if __name__ == "__main__":
    main()
