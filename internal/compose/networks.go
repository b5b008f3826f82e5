package compose

import (
	"encoding/binary"
	"fmt"
	"maps"
	"math"
	"net/netip"
	"slices"
)

// network is what a Compose file says of a network's addresses.
type network struct {
	IPAM struct {
		Config []struct{ Subnet, Gateway string }
	}
}

// attachment is a service's place on one network.
type attachment struct {
	Address string `yaml:"ipv4_address"`
}

// attachments are a service's, by network. Compose takes a list or a mapping.
type attachments map[string]attachment

// UnmarshalYAML has the form that needs no node.
func (a *attachments) UnmarshalYAML(decode func(any) error) error {
	var names []string
	if decode(&names) != nil {
		return decode((*map[string]attachment)(a))
	}
	*a = attachments{}
	for _, name := range names {
		(*a)[name] = attachment{}
	}
	return nil
}

// join adds a service of ours to every network of its peers.
//
// Docker hands out a subnet's addresses from the bottom, also those that a service
// which starts later has fixed, and free5gc-compose fixes the first that its own
// services leave. So on such a network ours take fixed ones too, from the top.
func (p *Project) join(name string, peers ...string) (attachments, error) {
	joined := attachments{}
	for _, peer := range peers {
		if len(p.services[peer].Networks) == 0 {
			joined["default"] = attachment{}
		}
		maps.Copy(joined, p.services[peer].Networks)
	}
	for _, network := range slices.Sorted(maps.Keys(joined)) {
		address, err := p.highestFree(network)
		if err != nil {
			return nil, fmt.Errorf("%s: network %q: %w", p.file, network, err)
		}
		joined[network] = attachment{address}
	}
	p.services[name] = service{Networks: joined}
	return joined, nil
}

// highestFree returns "" for a network on which no address is fixed.
func (p *Project) highestFree(network string) (string, error) {
	var taken []string
	for _, s := range p.services {
		if address := s.Networks[network].Address; address != "" {
			taken = append(taken, address)
		}
	}
	for _, pool := range p.networks[network].IPAM.Config {
		subnet, err := netip.ParsePrefix(pool.Subnet)
		if taken == nil || err != nil || !subnet.Addr().Is4() { // a variable, say
			continue
		}
		first := subnet.Masked().Addr()
		broadcast := binary.BigEndian.Uint32(first.AsSlice()) | math.MaxUint32>>subnet.Bits()
		top, _ := netip.AddrFromSlice(binary.BigEndian.AppendUint32(nil, broadcast))
		for address := top.Prev(); first.Next().Less(address); address = address.Prev() {
			if text := address.String(); text != pool.Gateway && !slices.Contains(taken, text) {
				return text, nil
			}
		}
		return "", fmt.Errorf("%v has no free address", subnet)
	}
	return "", nil
}
