#!/bin/sh
# Prints the licences of what is linked into a program, which must travel with its binary.
set -eu

modules=$(go list -deps -f '{{with .Module}}{{if not .Main}}{{.Path}} {{.Dir}}{{end}}{{end}}' "$1")
echo "This program includes Go's standard library and the modules below, under these terms."
printf '%s\n' "go $(go env GOROOT)" "$modules" | LC_ALL=C sort -u | while read -r module folder; do
	[ -n "$module" ] || continue
	find "$folder/" -maxdepth 1 -type f ! -name '*.go' \( -iname '*licen[cs]e*' -o -iname 'copying*' -o -iname 'notice*' -o -iname 'e[dp]l-*' \) |
		LC_ALL=C sort | while read -r file; do
		printf '\n== %s: %s\n\n' "$module" "${file##*/}"
		cat "$file"
	done
done
