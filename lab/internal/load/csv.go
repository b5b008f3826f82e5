package load

import (
	"encoding/csv"
	"fmt"
	"io"
)

var csvHeader = []string{
	"phase", "defences", "ues", "gnbs", "cells", "keyLifetimeSeconds", "via", "rate", "seconds",
	"offered", "completed", "failed", "p50Ms", "p90Ms", "p99Ms", "maxMs",
	"keysIssued", "keysExpired", "generatorBottleneck", "amfCpuSeconds", "amfRssBytes",
	"inCoreP50Ms", "inCoreP99Ms", "keyRequestP50Ms", "keyRequestP99Ms",
}

// WriteCSV writes a row for each run, and one for a storm. What is unknown is empty.
func WriteCSV(w io.Writer, results []*Result) error {
	records := [][]string{csvHeader}
	for _, r := range results {
		var lifetime any = ""
		if r.KeyLifetimeSeconds > 0 {
			lifetime = int(r.KeyLifetimeSeconds)
		}
		add := func(phase string, seconds float64, h *Handovers, amf *AMF, issued, expired, bottleneck any, keyRequests ...any) {
			var cpu, rss any = "", ""
			if amf != nil {
				cpu, rss = amf.CPUSeconds, amf.RSSBytes
			}
			values := append([]any{
				phase, r.Defences, r.UEs, r.GNBs, r.Cells, lifetime, r.Via, r.Rate, seconds,
				h.Offered, h.Completed, h.Failed, h.P50Ms, h.P90Ms, h.P99Ms, h.MaxMs, issued, expired, bottleneck, cpu, rss,
				h.InCore.P50Ms, h.InCore.P99Ms,
			}, keyRequests...)
			record := make([]string, len(csvHeader))
			for i, value := range values {
				record[i] = fmt.Sprint(value)
			}
			records = append(records, record)
		}
		add("steady", r.Seconds, &r.Handovers, r.AMF, r.Keys.Renewed, r.Keys.Expired, r.Generator.Bottleneck, r.Keys.InCore.P50Ms, r.Keys.InCore.P99Ms)
		if s := r.Storm; s != nil {
			add("storm", s.Seconds, &s.Handovers, s.AMF, s.KeysIssued, "", "")
		}
	}
	return csv.NewWriter(w).WriteAll(records)
}
