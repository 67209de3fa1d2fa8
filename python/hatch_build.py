"""Puts the Go command into the wheel.

scripts/dist.sh builds it first, and gives its folder in SAFEBOOST_PREBUILT and its platform in SAFEBOOST_WHEEL_TAG.
"""

import os
import shutil
import subprocess
import tempfile
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface


def build_command(root: str, folder: Path) -> None:
    go = shutil.which("go")
    if not go:
        raise SystemExit(
            "safeboost: go is missing: install Go 1.21 or newer (https://go.dev/dl), which fetches the release that it "
            "needs, or install a wheel from `make dist`, which needs no Go"
        )
    # The wheel is tagged for this machine, whatever the shell would have Go build for.
    environment = {key: value for key, value in os.environ.items() if key not in ("GOOS", "GOARCH")}
    command = [go, "build", "-trimpath", "-buildvcs=false", "-ldflags=-s -w", "-o", f"{folder}/", "./cmd/safeboost"]
    if subprocess.call(command, cwd=root, env=environment | {"CGO_ENABLED": "0", "GOWORK": "off"}) != 0:
        raise SystemExit("safeboost: go could not build the command, as it says above; a first build needs a network")


class CommandHook(BuildHookInterface):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        build_data["pure_python"] = False
        if version == "editable":
            build_command(self.root, Path(self.root, "python", "safeboost", "bin"))
        elif prebuilt := os.environ.get("SAFEBOOST_PREBUILT"):
            build_data["tag"] = "py3-none-" + os.environ["SAFEBOOST_WHEEL_TAG"]
            build_data["force_include"][prebuilt] = "safeboost/bin"
        else:
            self.scratch = tempfile.TemporaryDirectory()  # it goes with the hook
            build_command(self.root, Path(self.scratch.name))
            build_data["infer_tag"] = True
            build_data["force_include"][self.scratch.name] = "safeboost/bin"
