package hooks

import (
	"slices"
	"strings"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/free5gc/amf/cellproof/internal/status"
	"github.com/free5gc/amf/cellproof/protocol/hibs"
	amfcontext "github.com/free5gc/amf/internal/context"
)

// Report describes the AMF for `cellproof status`.
func (h *Hooks) Report() status.Report {
	r := status.Report{
		Defences: h.chosen.String(), KeyExpiry: h.keyExpiry(), Events: map[string]uint64{},
		Handovers: h.sweep(), GNBs: gnbs(), Suspects: h.suspects.list(),
		HookSeconds: time.Duration(h.events.hookTime.Load()).Seconds(),
	}
	for kind, name := range eventNames {
		r.Events[name] = h.events.counts[kind].Load()
	}
	ues, _ := h.ues.snapshot()
	r.UEs = len(ues)
	for range amfcontext.GetSelf().RanUePool.Range {
		r.Connections++
	}
	return r
}

func (h *Hooks) keyExpiry() time.Time {
	if h.issuer != nil {
		if key := h.issuer.source.Key(); key != nil {
			return key.Issuer().Expiry.Time()
		}
	}
	return time.Time{}
}

func gnbs() []status.GNB {
	list := []status.GNB{}
	for conn := range amfcontext.GetSelf().AmfRanPool.Range {
		a, hooked := conn.(*association)
		if !hooked {
			continue
		}
		g := a.gnb.Load()
		entry := status.GNB{ID: g.id.String(), Name: g.name, Defences: g.defences.String(), Keys: a.keys.issued.Load()}
		if expiry := a.keys.expiry.Load(); expiry != 0 {
			entry.KeyExpiry = hibs.Expiry(expiry).Time()
		}
		list = append(list, entry)
	}
	slices.SortFunc(list, func(a, b status.GNB) int { return strings.Compare(a.ID, b.ID) })
	return list
}

// collector reads the hooks' own counters when Prometheus asks.
type collector struct {
	hooks                             *Hooks
	events, hookTime, amfKey, cellKey *prometheus.Desc
}

// Collector returns our metrics, for the AMF's endpoint.
func (h *Hooks) Collector(namespace string) prometheus.Collector {
	describe := func(name, help string, labels ...string) *prometheus.Desc {
		return prometheus.NewDesc(prometheus.BuildFQName(namespace, "cellproof", name), help, labels, nil)
	}
	return &collector{
		hooks:    h,
		events:   describe("events_total", "Security events by kind.", "event"),
		hookTime: describe("hook_duration_seconds", "Time in the hooks' own work on handover messages."),
		amfKey:   describe("amf_key_expiry_seconds", "Time until the AMF's key ends; 0 without one."),
		cellKey:  describe("cell_key_expiry_seconds", "Least time, over connected gNBs, until the last key issued to one ends."),
	}
}

func (c *collector) Describe(out chan<- *prometheus.Desc) {
	for _, d := range []*prometheus.Desc{c.events, c.hookTime, c.amfKey, c.cellKey} {
		out <- d
	}
}

func (c *collector) Collect(out chan<- prometheus.Metric) {
	e := &c.hooks.events
	for kind, name := range eventNames {
		out <- prometheus.MustNewConstMetric(c.events, prometheus.CounterValue, float64(e.counts[kind].Load()), name)
	}
	out <- prometheus.MustNewConstSummary(c.hookTime, uint64(e.hookCalls.Load()), time.Duration(e.hookTime.Load()).Seconds(), nil)
	if c.hooks.issuer == nil {
		return
	}
	until := func(d *prometheus.Desc, t time.Time) {
		out <- prometheus.MustNewConstMetric(d, prometheus.GaugeValue, max(time.Until(t).Seconds(), 0))
	}
	until(c.amfKey, c.hooks.keyExpiry())
	keyed := slices.DeleteFunc(gnbs(), func(g status.GNB) bool { return g.KeyExpiry.IsZero() })
	if len(keyed) > 0 {
		until(c.cellKey, slices.MinFunc(keyed, func(a, b status.GNB) int { return a.KeyExpiry.Compare(b.KeyExpiry) }).KeyExpiry)
	}
}
