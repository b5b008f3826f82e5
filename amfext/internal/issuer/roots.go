package issuer

import (
	"github.com/free5gc/amf/cellproof/protocol/hibs"
	"github.com/free5gc/amf/cellproof/protocol/wire"
)

// Roots are the endorsed roots that UEs should know: successors and partners.
type Roots struct {
	Version uint32
	Encoded []byte
}

// Roots returns the latest from the PKG.
func (i *Issuer) Roots() *Roots { return i.roots.Load() }

func (i *Issuer) setRoots(endorsements []hibs.Endorsement) {
	if len(endorsements) > wire.MaxEndorsements {
		i.events.Log.Warnf("Only the first %d of %d endorsed roots reach UEs", wire.MaxEndorsements, len(endorsements))
		endorsements = endorsements[:wire.MaxEndorsements]
	}
	latest := &Roots{Version: i.Roots().Version + 1}
	for _, e := range endorsements {
		latest.Encoded = e.Append(latest.Encoded)
	}
	i.roots.Store(latest)
}
