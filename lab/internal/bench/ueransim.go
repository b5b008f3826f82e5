package main

import (
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
)

// ueransim compares TCP through patched and stock UERANSIM. A program of the
// end-to-end tests measures it, as it needs their namespaces.
func (b *bench) ueransim() error {
	if os.Getenv("UERANSIM_BIN") == "" || os.Getenv("UERANSIM_STOCK_BIN") == "" {
		b.printf("SKIPPED: UERANSIM_BIN and UERANSIM_STOCK_BIN do not both name a directory of binaries; see docs/ueransim.md\n")
		return nil
	}
	measure := exec.CommandContext(b.ctx, "go", "run", "./test/ueransim/throughput", fmt.Sprint("-rounds=", b.size.rounds))
	measure.Stderr = os.Stderr
	output, err := measure.Output()
	if err != nil {
		return err
	}
	var rates map[string]struct{ Stock, Patched samples }
	if err := json.Unmarshal(output, &rates); err != nil {
		return err
	}
	for _, way := range []string{"uplink", "downlink"} {
		stock, patched := rates[way].Stock, rates[way].Patched
		if len(stock) == 0 {
			return fmt.Errorf("no %s transfer was made", way)
		}
		ratios := patched.Over(stock)
		b.atLeast("TCP "+way+", protected, over stock UERANSIM's", ratios.Median(), 0.8)
		b.note("%.0f against %.0f Mbit/s; the middle half of the rounds gave %s", patched.Median()/1e6, stock.Median()/1e6, ratios.Spread())
	}
	return nil
}
