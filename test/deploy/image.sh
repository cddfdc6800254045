#!/bin/bash
# Builds the Debian that the deployment test boots, unless it is cached, and prints its folder.
# It is this machine's release, or SUITE with this release's kernel, from the mirror that apt
# uses here. Needs root, on amd64.
set -euo pipefail

native=$(sed -n 's/^VERSION_CODENAME=//p' /etc/os-release)
suite=${SUITE:-$native}
cache=${XDG_CACHE_HOME:-$HOME/.cache}/panda-gateway
image=$cache/$suite-$(sha256sum <"$0" | cut -c1-12)
mkdir -p "$cache"
# A second caller waits for the first, so the image can be built ahead in the background.
exec 9>"$cache/lock"
flock 9

build() {
	work=$(mktemp -d "$cache/building.XXXXXX")
	trap 'rm -rf --one-file-system "$work"' EXIT
	chmod 755 "$work"
	mkdir -p "$work/image/modules" "$work/kernel"
	local root=$work/root kernel mirror
	# shellcheck disable=SC2016 # apt expands it
	mirror=$(apt-get indextargets --format '$(REPO_URI)' 'Label: Debian' "Codename: $native" 'Component: main' | sed -n 1p)
	: "${mirror:?apt knows no mirror of Debian $native: run apt-get update, on Debian}"

	# The kernel is unpacked, not installed: the test brings its own initramfs.
	kernel=$(apt-cache depends linux-image-amd64 | sed -n 's/^ *Depends: //p')
	(cd "$work" && apt-get download -qq -o APT::Sandbox::User=root "${kernel:?run apt-get update}" && dpkg-deb -x linux-image-*.deb kernel) &
	mmdebstrap --quiet --variant=essential --include=systemd-sysv,udev,kmod \
		--dpkgopt=force-unsafe-io --dpkgopt='path-exclude=/usr/share/man/*' --dpkgopt='path-exclude=/usr/share/locale/*' \
		"$suite" "$root" "deb $mirror $suite main"
	wait $!

	mv "$work"/kernel/boot/vmlinuz-* "$work/image/vmlinuz"
	mv "$(find "$work/kernel" -type d -path '*/lib/modules' -print -quit)" "$root/usr/lib/"
	local release=${kernel#linux-image-} n=10 module
	chroot "$root" depmod "$release"
	chroot "$root" modprobe -S "$release" --show-depends -a virtio_pci virtio_blk virtio_console crc32c_generic ext4 \
		cuse i2c_stub i2c_dev ti_ads1015 |
		awk '$1 == "insmod" && !seen[$2]++ { print $2 }' >"$work/order"
	while read -r module; do
		n=$((n + 1))
		xz -dcf "$root$module" >"$work/image/modules/$n-$(basename "$module" .xz)"
	done <"$work/order"
	rm -r "$root/usr/lib/modules"

	echo gateway >"$root/etc/hostname"
	: >"$root/etc/resolv.conf"
	# What would otherwise be done at the first boot, slowly.
	chroot "$root" sh -ec 'systemd-machine-id-setup; journalctl --update-catalog
		systemctl mask getty.target systemd-udev-trigger.service'
	mkfs.ext4 -q -d "$root" "$work/image/root.ext4" 1G
	mv "$work/image" "$image"
}

[ -d "$image" ] || build >&2
echo "$image"
