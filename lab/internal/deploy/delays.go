package deploy

import (
	"context"
	"fmt"
	"maps"
	"net"
	"net/netip"
	"slices"
	"time"

	"github.com/free5gc/amf/cellproof/lab/internal/delay"
	"github.com/free5gc/amf/cellproof/lab/internal/sim"
)

// maxDelay is over that of a geostationary satellite.
const maxDelay = time.Second

// Delays are one-way, and the same in both directions.
type Delays struct {
	Air time.Duration `yaml:"air"`
	Xn  time.Duration `yaml:"xn"`
	N2  time.Duration `yaml:"n2"`
	// SBI is between any two functions of the core, two AMFs included.
	SBI time.Duration `yaml:"sbi"`
}

// Radio returns those of the links that end at a gNB.
func (d Delays) Radio() map[sim.Link]time.Duration {
	return map[sim.Link]time.Duration{sim.Air: d.Air, sim.Xn: d.Xn, sim.N2: d.N2}
}

func (d Delays) check() error {
	all := d.Radio()
	all["sbi"] = d.SBI
	for _, link := range slices.Sorted(maps.Keys(all)) {
		if all[link] < 0 || all[link] > maxDelay {
			return fmt.Errorf("delay.%s must be from 0 to %v", link, maxDelay)
		}
	}
	return nil
}

// delayPorts returns an address whose ports lead to the same ones of bound, after
// delay.sbi. An AMF binds the one and registers the other, so all its callers are delayed.
func (d *Deployment) delayPorts(bound netip.Addr, ports []uint16) (front netip.Addr, err error) {
	ctx, stop := context.WithCancel(context.Background())
	d.cleanUp = append(d.cleanUp, func() error { stop(); return nil })
	err = OnFreeAddress(netip.Addr{}, func(addr netip.Addr) error {
		front = addr
		for _, port := range ports {
			listener, err := net.Listen("tcp4", netip.AddrPortFrom(front, port).String())
			if err == nil {
				err = delay.Relay(ctx, listener, netip.AddrPortFrom(bound, port).String(), d.Settings.Delay.SBI)
			}
			if err != nil {
				return err
			}
		}
		return nil
	})
	return front, err
}
