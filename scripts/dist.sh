#!/usr/bin/env bash
# Builds the command, and a Python wheel with it, for each platform into dist/, or for those given: scripts/dist.sh linux/arm64.
set -euo pipefail
cd "$(dirname "$0")/.."

(($# > 0)) || set -- linux/amd64 linux/arm64 darwin/amd64 darwin/arm64 windows/amd64
version=$(sed -n 's:.*<version>\(.*\)</version>.*:\1:p' package.xml)
dist=${DIST:-dist}
mkdir -p "$dist"
stage=$(mktemp -d "$dist/.stage.XXXXXX")
trap 'rm -rf "$stage"' EXIT

for platform; do
  system=${platform%/*} processor=${platform#*/}
  name=safeboost-$version-${system/darwin/macos}-$processor
  mkdir "$stage/$name"
  CGO_ENABLED=0 GOOS=$system GOARCH=$processor go build -trimpath -ldflags='-s -w' -o "$stage/$name/" ./cmd/safeboost
  cp LICENSE "$stage/$name/"
  # The program holds these libraries, whose licences ask to go with it.
  GOOS=$system GOARCH=$processor CGO_ENABLED=0 go list -deps \
    -f '{{with .Module}}{{if not .Main}}{{.Path}} {{.Dir}}{{end}}{{end}}' ./cmd/safeboost | sort -u |
    while read -r module folder; do
      find "$folder" -maxdepth 1 -type f \( -iname 'licen[cs]e*' -o -iname 'copying*' -o -iname 'notice*' \) | sort |
        while read -r licence; do printf '\n==== %s\n\n' "$module" && cat "$licence"; done
    done >"$stage/$name/THIRD_PARTY_LICENSES"
  if [[ $system == windows ]]; then
    archive=$name.zip
    (cd "$stage" && cmake -E tar cf "$archive" --format=zip "$name")
  else
    archive=$name.tar.gz
    tar -czf "$stage/$archive" -C "$stage" "$name"
  fi
  mv "$stage/$archive" "$dist/"
  echo "$dist/$archive"

  # The program is static, so any Linux runs it. Go 1.26 needs macOS 12.
  machine=${processor/amd64/x86_64}
  case $platform in
    linux/amd64 | linux/arm64) tag=manylinux_2_17_${machine/arm64/aarch64}.musllinux_1_1_${machine/arm64/aarch64} ;;
    darwin/*) tag=macosx_12_0_$machine ;;
    windows/amd64 | windows/arm64) tag=win_$processor ;;
    *) continue ;;
  esac
  wheel=safeboost-$version-py3-none-$tag.whl
  SAFEBOOST_PREBUILT=$(cd "$stage/$name" && pwd) SAFEBOOST_WHEEL_TAG=$tag \
    "${PYTHON:-python3}" -I -m pip wheel --quiet --disable-pip-version-check --no-deps --wheel-dir "$stage" .
  mv "$stage/$wheel" "$dist/"
  echo "$dist/$wheel"
done
