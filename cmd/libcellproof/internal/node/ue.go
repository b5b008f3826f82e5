package node

import (
	"crypto/rand"
	"time"

	"github.com/free5gc/amf/cellproof/internal/keyfile"
	"github.com/free5gc/amf/cellproof/internal/outbox"
	"github.com/free5gc/amf/cellproof/internal/settings"
	"github.com/free5gc/amf/cellproof/internal/yamlfile"
	"github.com/free5gc/amf/cellproof/protocol/policy"
	"github.com/free5gc/amf/cellproof/protocol/prim"
	"github.com/free5gc/amf/cellproof/ueext"
)

type ueSettings struct {
	settings.Defences `yaml:",inline"`
	Trust             string `yaml:"trust"`
	AKA               struct {
		Bound bool `yaml:"bound"`
	} `yaml:"aka"`
}

// OpenUE returns a UE that keeps its trust store up to date.
func OpenUE(section Section) (*Node, error) {
	s := ueSettings{Defences: settings.Default()}
	err := section.decode(&s)
	if err != nil {
		return nil, err
	}
	config := ueext.Config{
		Policy:         s.Policy(),
		ClockTolerance: s.SIB1.ClockTolerance,
		Timeout:        s.Baron.Timeout,
		BarTime:        s.Baron.BarTime,
		BoundAKA:       s.AKA.Bound,
		HeldPackets:    outbox.HostPackets,
		Random:         rand.Reader,
	}
	if s.Trust != "" || s.SIB1.Policy != policy.Off {
		if config.Trust, err = load(section, "trust", s.Trust, "verifying SIB1", keyfile.LoadTrust); err != nil {
			return nil, err
		}
	}
	ue, err := ueext.New(config)
	if err != nil {
		return nil, section.fault("", err)
	}
	saveTrust := func(prim.Message) error {
		return section.fault("trust", keyfile.SaveTrust(yamlfile.Resolve(section.File, s.Trust), ue.Trust(), time.Now()))
	}
	return &Node{machine: ue, own: prim.TrustChanged, perform: saveTrust}, nil
}
