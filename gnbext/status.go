package gnbext

import (
	"fmt"
	"strings"
	"time"

	"github.com/free5gc/amf/cellproof/protocol/askey"
)

// status describes one UE's context, or for zero the gNB and its cells.
func (g *GNB) status(id uint32) string {
	var b strings.Builder
	line := func(format string, args ...any) { fmt.Fprintf(&b, format+"\n", args...) }
	if u := g.ues[id]; u != nil {
		line("state: %s", stateNames[u.state])
		line("as-security: %t", u.bearers != nil)
		line("defences: %v", u.defences)
		if u.bearers != nil {
			line("ncc: %d", u.current.ncc)
			line("key-check: %q", askey.Check(u.current.key))
		}
		return b.String()
	}
	p := g.config.Policy
	line("policy: {sib1: %q, baron: %q, xn: %q}", p.SIB1, p.Tokens, p.Nonces)
	line("amfs: %d", len(g.amfs))
	line("ue-contexts: %d", len(g.ues))
	line("procedures-in-progress: %d", len(g.timed)+len(g.inflows))
	line("bytes-held: %d", maxHeldBytes-g.budget.Bytes)
	line("packets-overflowed: %d", g.overflow.total)
	line("packets-discarded: %d", g.discarded)
	line("cells:")
	for _, config := range g.config.Cells {
		line("  - cell: %v", config.Cell)
		if key := g.cells[config.Cell.Cell].key; key != nil {
			line("    key-expires: %s", key.Chain().CellExpiry.Time().Format(time.RFC3339))
			line("    root-serial: %d", key.Chain().RootSerial)
		} else {
			line("    key-expires: no key")
		}
	}
	return b.String()
}
