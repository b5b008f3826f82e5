package network

import (
	"encoding/json"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
)

// Core is what `cellproof lab up --json` says of itself.
type Core struct {
	Keys             string `json:"dir"`
	Enrolment, Trust string
	AMFs             []AMF
	GNBs             []struct{ Credential string }
	Subscribers      []Subscriber
}

// AMF is one of the core's AMFs.
type AMF struct {
	N2Socket, StatusSocket, Log string
	TAC                         int
}

// Subscriber is what goes on a USIM.
type Subscriber struct {
	SUPI, K, OPc string
	Bound        bool
}

func (n *Network) startCore(o Options) {
	n.t.Helper()
	args := []string{
		"lab", "up", "--json", "--dir", filepath.Join(n.Dir, "core"), "--addr", coreAddress,
		"--gnbs", strconv.Itoa(len(Sites)), "--amfs", strconv.Itoa(max(o.AMFs, 1)),
		"--ues", strconv.Itoa(max(o.UEs, 1)), "--legacy-ues", strconv.Itoa(o.LegacyUEs),
	}
	if n.policy == "off" {
		args = append(args, "--defences", "off")
	} else {
		args = append(args, "--set", "policy="+n.policy)
	}
	for _, setting := range o.Set {
		args = append(args, "--set", setting)
	}
	core := n.spawn("core", nil, n.Cellproof(), args...)
	n.Await("the core to be ready", func() bool {
		return slices.ContainsFunc(strings.Split(core.Log(), "\n"), func(line string) bool {
			return json.Unmarshal([]byte(line), &n.Core) == nil
		})
	})
}

// amfOf returns the AMF that serves a site.
func (n *Network) amfOf(site int) AMF {
	if site == len(Sites)-1 {
		return n.AMFs[len(n.AMFs)-1]
	}
	return n.AMFs[0]
}
