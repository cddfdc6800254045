# For nfpm. "make dist" runs it in the folder that becomes the tarball.
name: panda-agent
arch: ${ARCH}
version: ${VERSION}
version_schema: none
maintainer: ${MAINTAINER}
section: net
priority: optional
description: |
  gateway for battery-free Panda tags
  Drives a CC2500 radio over SPI, finds tags with the Panda-D protocol, and
  publishes them over MQTT.
depends:
  - systemd (>= 252)
  - udev
contents:
  - {src: panda-agent, dst: /usr/bin/panda-agent}
  - {src: configs/agent.toml, dst: /etc/panda/agent.toml, type: config|noreplace}
  - {src: systemd/panda-agent.service, dst: /usr/lib/systemd/system/panda-agent.service}
  - {src: systemd/panda-agent.sysusers, dst: /usr/lib/sysusers.d/panda-agent.conf}
  - {src: systemd/60-panda-agent.rules, dst: /usr/lib/udev/rules.d/60-panda-agent.rules}
  - {src: THIRD-PARTY, dst: /usr/share/doc/panda-agent/THIRD-PARTY}
  - {src: docs, dst: /usr/share/doc/panda-agent/docs, type: tree}
  - {src: configs, dst: /usr/share/doc/panda-agent/configs, type: tree}
scripts:
  postinstall: postinst
  preremove: prerm
  postremove: postrm
