#!/bin/sh
# Prints this checkout's version in a form that dpkg orders rightly: 1.2.3 at
# the tag v1.2.3, 1.2.3~rc1 at v1.2.3-rc1, and 1.2.3+4.gabcdef0 four commits later.
set -eu

if ! commit=$(git rev-parse --short=7 HEAD 2>/dev/null); then
	echo 0.0.0+unknown
	exit
fi
tag=$(git describe --tags --match 'v[0-9]*' --abbrev=0 2>/dev/null || true)
version=$(echo "${tag:-v0.0.0}" | cut -c2- | tr - '~')
since=$(git rev-list --count "${tag:+$tag..}HEAD")
[ "$since" = 0 ] || version=$version+$since.g$commit
git diff --quiet HEAD || version=$version+dirty
echo "$version"
