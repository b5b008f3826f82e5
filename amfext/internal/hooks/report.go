package hooks

import (
	"slices"
	"strings"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/free5gc/amf/cellproof/amfext/internal/stock"
	"github.com/free5gc/amf/cellproof/internal/status"
)

// Report describes the AMF for `cellproof status`.
func (h *Hooks) Report() status.Report {
	r := h.events.Report()
	r.Defences, r.KeyExpiry, r.GNBs = h.defences.Chosen().String(), h.KeyExpiry(), gnbs()
	r.Handovers = h.sweep()
	ues, _ := h.ues.Snapshot()
	r.UEs, r.Connections = len(ues), stock.CountConnections()
	return r
}

// KeyExpiry returns when the AMF's own key ends, or the zero Time without one.
func (h *Hooks) KeyExpiry() time.Time {
	expiry, _ := h.issuer.KeyExpiry()
	return expiry
}

// Collector returns our metrics, for the AMF's endpoint.
func (h *Hooks) Collector(namespace string) prometheus.Collector {
	return h.events.Collector(namespace, func() (amf, cell time.Time, signing bool) {
		amf, signing = h.issuer.KeyExpiry()
		for _, g := range gnbs() {
			if !g.KeyExpiry.IsZero() && (cell.IsZero() || g.KeyExpiry.Before(cell)) {
				cell = g.KeyExpiry
			}
		}
		return amf, cell, signing
	})
}

func gnbs() []status.GNB {
	list := []status.GNB{}
	for peer := range stock.Peers {
		list = append(list, peer.GNB().Status())
	}
	slices.SortFunc(list, func(a, b status.GNB) int { return strings.Compare(a.ID, b.ID) })
	return list
}
