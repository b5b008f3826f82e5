package core

import (
	"fmt"

	"github.com/free5gc/amf/cellproof/homeext"
)

// startProxy puts the UDM proxy before the UDM if any subscriber is bound, and
// returns the API root at which the AUSF gets its vectors.
func (c *Core) startProxy() (string, error) {
	var bound []string
	for _, s := range c.config.Subscribers {
		if s.BoundAKA {
			bound = append(bound, s.SUPI)
		}
	}
	if len(bound) == 0 {
		return c.root, nil
	}
	proxy, err := homeext.NewUDMProxy(homeext.UDMProxyConfig{
		UDM: c.root, UDR: c.root, Bound: bound, Transport: c.client.Transport, Log: c.config.Log,
	})
	if err != nil {
		return "", fmt.Errorf("starting the UDM proxy: %w", err)
	}
	return c.serve(proxy)
}
