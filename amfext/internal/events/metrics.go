package events

import (
	"time"

	"github.com/prometheus/client_golang/prometheus"
)

// Expiries tells when the AMF's own key ends, and the first of the keys last
// issued to each connected gNB. signing is false while signed SIB1 is off.
type Expiries func() (amf, cell time.Time, signing bool)

// collector reads the recorder's own counters when Prometheus asks.
type collector struct {
	recorder                          *Recorder
	expiries                          Expiries
	events, hookTime, amfKey, cellKey *prometheus.Desc
}

// Collector returns our metrics, for the AMF's endpoint.
func (r *Recorder) Collector(namespace string, expiries Expiries) prometheus.Collector {
	describe := func(name, help string, labels ...string) *prometheus.Desc {
		return prometheus.NewDesc(prometheus.BuildFQName(namespace, "cellproof", name), help, labels, nil)
	}
	return &collector{
		recorder: r,
		expiries: expiries,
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
	r := c.recorder
	for kind, name := range names {
		out <- prometheus.MustNewConstMetric(c.events, prometheus.CounterValue, float64(r.counts[kind].Load()), name)
	}
	out <- prometheus.MustNewConstSummary(c.hookTime, uint64(r.hookCalls.Load()), time.Duration(r.hookTime.Load()).Seconds(), nil)
	amf, cell, signing := c.expiries()
	if !signing {
		return
	}
	until := func(d *prometheus.Desc, t time.Time) {
		out <- prometheus.MustNewConstMetric(d, prometheus.GaugeValue, max(time.Until(t).Seconds(), 0))
	}
	until(c.amfKey, amf)
	if !cell.IsZero() {
		until(c.cellKey, cell)
	}
}
