"""Lets pip build the package with CMake and the system's libraries, with nothing to download (PEP 517).

$POTTERS_BUILD may name a finished build folder, to save compiling. Otherwise CMake takes $CMAKE_ARGS, and builds in a
temporary folder, or in that of `--config-settings build-dir=FOLDER`.
"""

import base64
import hashlib
import io
import os
import re
import shlex
import subprocess
import sysconfig
import tarfile
import tempfile
import zipfile
from pathlib import Path
from sys import executable, version_info
from typing import Optional

ROOT = Path(__file__).resolve().parents[1]
METADATA = """Metadata-Version: 2.1
Name: potters
Version: {}
Summary: Land-cover maps with uncertainty from unlabelled imagery
Requires-Python: >=3.9
Requires-Dist: numpy
"""


SOURCES = ["CMakeLists.txt", "CITATION.cff", "README.md", "pyproject.toml", "cmake", "docs", "examples", "include"]
SOURCES += ["python", "scripts", "slurm", "src"]


def project_version() -> str:
    (version,) = re.findall(r"project\(potters VERSION (\S+)", (ROOT / "CMakeLists.txt").read_text())
    return str(version)


def cmake(*arguments: object) -> None:
    subprocess.run(["cmake", *map(str, arguments)], check=True)


def package_files(work: Path, settings: dict[str, str]) -> dict[str, bytes]:
    build = Path(os.environ.get("POTTERS_BUILD", settings.get("build-dir", work / "build")))
    if "POTTERS_BUILD" not in os.environ:
        options = shlex.split(os.environ.get("CMAKE_ARGS", ""))
        cmake("-S", ROOT, "-B", build, f"-DPython_EXECUTABLE={executable}", *options)
        cmake("--build", build, "--target", "potters_python", "--parallel", min(8, os.cpu_count() or 1))
    cmake("--install", build, "--component", "python", "--strip", "--prefix", work / "prefix")
    (marker,) = (work / "prefix").rglob("py.typed")
    return {f"potters/{path.name}": path.read_bytes() for path in sorted(marker.parent.iterdir())}


def record_line(name: str, content: bytes) -> str:
    digest = base64.urlsafe_b64encode(hashlib.sha256(content).digest()).rstrip(b"=").decode()
    return f"{name},sha256={digest},{len(content)}\n"


def build_wheel(
    wheel_directory: str, config_settings: Optional[dict[str, str]] = None, metadata_directory: Optional[str] = None
) -> str:
    version = project_version()
    python = f"cp{version_info.major}{version_info.minor}"
    tag = f"{python}-{python}-{re.sub('[-.]', '_', sysconfig.get_platform())}"
    with tempfile.TemporaryDirectory() as work:
        files = package_files(Path(work), config_settings or {})
    info = f"potters-{version}.dist-info"
    files[f"{info}/METADATA"] = METADATA.format(version).encode()
    files[f"{info}/WHEEL"] = f"Wheel-Version: 1.0\nGenerator: potters\nRoot-Is-Purelib: false\nTag: {tag}\n".encode()
    files[f"{info}/RECORD"] = ("".join(record_line(*entry) for entry in files.items()) + f"{info}/RECORD,,\n").encode()

    name = f"potters-{version}-{tag}.whl"
    with zipfile.ZipFile(Path(wheel_directory, name), "w", zipfile.ZIP_DEFLATED) as wheel:
        for path, content in files.items():
            wheel.writestr(path, content)
    return name


def build_sdist(sdist_directory: str, config_settings: Optional[object] = None) -> str:
    top = f"potters-{project_version()}"
    metadata = METADATA.format(project_version()).encode()
    entry = tarfile.TarInfo(f"{top}/PKG-INFO")
    entry.size = len(metadata)
    with tarfile.open(Path(sdist_directory, f"{top}.tar.gz"), "w:gz", format=tarfile.PAX_FORMAT) as archive:
        archive.addfile(entry, io.BytesIO(metadata))
        for name in SOURCES:
            archive.add(ROOT / name, f"{top}/{name}", filter=lambda e: None if "__pycache__" in e.name else e)
    return f"{top}.tar.gz"
