"""A throwaway certificate authority, and certificates signed by it."""

import shutil
import subprocess
from dataclasses import dataclass
from pathlib import Path

from tests.parts import missing_part


@dataclass(frozen=True)
class Certificate:
    file: Path
    key: Path


def make_certificate(folder, name, authority=None):
    """An authority's own certificate, or one for 127.0.0.1 signed by `authority`."""
    if not shutil.which("openssl"):
        missing_part("openssl")
    made = Certificate(folder / f"{name}.pem", folder / f"{name}.key")
    command = ["openssl", "req", "-x509", "-newkey", "rsa:2048", "-nodes", "-days", "2"]
    command += ["-subj", f"/CN={name}", "-keyout", made.key, "-out", made.file]
    if authority:
        command += ["-CA", authority.file, "-CAkey", authority.key]
        command += [
            "-addext",
            "subjectAltName=IP:127.0.0.1",
            "-addext",
            "basicConstraints=CA:FALSE",
        ]
    else:
        command += ["-addext", "keyUsage=critical,keyCertSign"]
    subprocess.run(command, check=True, capture_output=True)
    return made
