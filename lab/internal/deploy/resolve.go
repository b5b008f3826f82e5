package deploy

import (
	"context"
	"fmt"
	"net"
	"net/netip"
	"strconv"
)

// Resolve returns an address as it is, and the first IPv4 address of a DNS name.
func Resolve(host string) (netip.Addr, error) {
	if addr, err := netip.ParseAddr(host); err == nil {
		return addr, nil
	}
	found, err := net.DefaultResolver.LookupNetIP(context.Background(), "ip4", host)
	if err != nil {
		return netip.Addr{}, fmt.Errorf("%q is neither an IP address nor a name that has one: %w", host, err)
	}
	return found[0].Unmap(), nil
}

func resolveWithPort(address string) (netip.AddrPort, error) {
	host, digits, err := net.SplitHostPort(address)
	if err != nil {
		return netip.AddrPort{}, err
	}
	port, err := strconv.ParseUint(digits, 10, 16)
	if err != nil {
		return netip.AddrPort{}, fmt.Errorf("%q is not a port", digits)
	}
	addr, err := Resolve(host)
	return netip.AddrPortFrom(addr, uint16(port)), err
}
