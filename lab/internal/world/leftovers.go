package world

import (
	"fmt"
	"time"

	"github.com/free5gc/amf/cellproof/lab/internal/deploy"
)

// Leftovers waits for the gNBs to hold one context for each connected UE and no
// procedure in progress. It returns how many UEs are connected.
func (w *World) Leftovers() (connected int, err error) {
	w.Await(Patience, func() bool {
		connected, err = 0, nil
		contexts := 0
		for _, u := range w.UEs {
			if g, _ := ServingGNB(u); g != nil {
				connected++
			}
		}
		for _, g := range w.GNBs {
			contexts += g.Contexts()
			if status := g.Status(0); Field(status, "procedures-in-progress") != "0" || Field(status, "ue-contexts") != fmt.Sprint(g.Contexts()) {
				err = fmt.Errorf("gNB %q has state left over", g.Name)
			}
		}
		if err == nil && contexts != connected {
			err = fmt.Errorf("the gNBs hold %d contexts for %d connected UEs", contexts, connected)
		}
		return err == nil
	})
	return connected, err
}

// CoreLeftovers waits for the running AMFs to hold this many connections, and
// for them and the SMF to have no handover in progress.
func CoreLeftovers(d *deploy.Deployment, connected int) (err error) {
	for deadline := time.Now().Add(Patience); ; time.Sleep(pingRetry) {
		if err = coreLeftovers(d, connected); err == nil || time.Now().After(deadline) {
			return err
		}
	}
}

func coreLeftovers(d *deploy.Deployment, connected int) error {
	if d.Core == nil {
		return nil // others may be using it
	}
	connections, handovers, allKnown := 0, d.Core.PendingHandovers(), true
	for _, amf := range d.AMFs {
		if amf.PID() == 0 {
			continue
		}
		report, err := amf.Status()
		if err != nil {
			return err
		}
		connections, handovers = connections+report.Connections, handovers+report.Handovers
		allKnown = allKnown && amf.StatusSocket != ""
	}
	if handovers > 0 || connections > connected || allKnown && connections < connected {
		return fmt.Errorf("the core holds %d connections for %d connected UEs, and %d handovers in progress", connections, connected, handovers)
	}
	return nil
}
