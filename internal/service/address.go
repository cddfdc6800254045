package service

import (
	"cmp"
	"fmt"
	"net"
	"net/netip"
	"strconv"
	"strings"
)

// ParseListen reads where to listen: "host:port", a port alone for loopback, or "off", which gives "".
// Every interface must be asked for by name, as 0.0.0.0.
func ParseListen(text string) (string, error) {
	address := strings.TrimSpace(text)
	if address == "" || strings.EqualFold(address, "off") {
		return "", nil
	}
	if !strings.Contains(address, ":") {
		address = ":" + address
	}
	host, port, err := net.SplitHostPort(address)
	if host = cmp.Or(host, "127.0.0.1"); strings.EqualFold(host, "localhost") {
		host = "127.0.0.1"
	}
	ip, ipErr := netip.ParseAddr(host)
	number, portErr := strconv.ParseUint(port, 10, 16)
	if err != nil || ipErr != nil || portErr != nil || number == 0 {
		return "", fmt.Errorf(`%.60q is not where to listen: want an IP address and port like "127.0.0.1:9821", a port alone, or "off"`, text)
	}
	return netip.AddrPortFrom(ip, uint16(number)).String(), nil
}
