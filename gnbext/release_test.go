package gnbext

import (
	"crypto/rand"
	"slices"
	"testing"
	"time"

	"github.com/free5gc/amf/cellproof/protocol/ident"
	"github.com/free5gc/amf/cellproof/protocol/prim"
)

func TestOnlyPacketsAndNASKeepAUEConnected(t *testing.T) {
	const inactivity = 8 * time.Second
	for name, test := range map[string]struct {
		event prim.Message
		stays bool
	}{
		"downlink packets":    {prim.Message{Kind: prim.Send, Bearer: 1, Data: []byte{0x45}}, true},
		"uplink packets":      {prim.Message{Kind: prim.Receive, Bearer: 1, Data: []byte{0x45}}, true},
		"downlink NAS":        {prim.Message{Kind: prim.NGDownlinkNAS, Data: []byte{0x7e}}, true},
		"uplink NAS":          {prim.Message{Kind: prim.RRCInformation, Data: []byte{0x7e}}, true},
		"measurement reports": {prim.Message{Kind: prim.RRCMeasurementReport}, false},
	} {
		id := ident.GNB{PLMN: ident.PLMN{0x02, 0xf8, 0x39}, ID: 1, Bits: 32}
		g, err := New(Config{ID: id, Cells: []CellConfig{{Cell: prim.Cell{Cell: id.Cell(0)}}}, Timeout: time.Second, Inactivity: inactivity, Random: rand.Reader})
		if err != nil {
			t.Fatal(err)
		}
		start := time.Unix(1_800_000_000, 0)
		for _, kind := range []prim.Kind{prim.NGSetupResponse, prim.RRCSetupComplete, prim.NGContextSetup} {
			g.Handle(start, prim.Message{Kind: kind, UE: 1})
		}
		var releasedAfter time.Duration
		for passed := time.Second; passed < 3*inactivity; passed += time.Second {
			if slices.ContainsFunc(g.Handle(start.Add(passed), prim.Message{Kind: prim.Tick}), func(m prim.Message) bool { return m.Kind == prim.NGReleaseRequest }) {
				releasedAfter = passed
			}
			test.event.UE = 1
			g.Handle(start.Add(passed), test.event)
		}
		if test.stays && releasedAfter != 0 || !test.stays && releasedAfter != inactivity {
			t.Errorf("with %s each second, the UE was released after %v", name, releasedAfter)
		}
	}
}
