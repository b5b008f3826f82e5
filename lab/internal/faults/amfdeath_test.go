package faults

import (
	"errors"
	"fmt"
	"testing"

	"github.com/free5gc/amf/cellproof/lab/internal/deploy"
	"github.com/free5gc/amf/cellproof/lab/internal/labtest"
	"github.com/free5gc/amf/cellproof/lab/internal/sim"
	"github.com/free5gc/amf/cellproof/lab/internal/world"
)

// TestKillingAnAMFAtAnyStepLeavesServiceAndNoState kills with SIGKILL. With two
// AMFs the UE must get service from the survivor; with one, after its restart.
func TestKillingAnAMFAtAnyStepLeavesServiceAndNoState(t *testing.T) {
	for _, c := range []struct {
		name   string
		flow   flow
		amfs   [3]int
		victim int
	}{
		{"the source of an inter-AMF handover", n2Flow, [3]int{0, 1, 1}, 0},
		{"the target of an inter-AMF handover", n2Flow, [3]int{0, 1, 1}, 1},
		{"the only one, in an N2 handover", n2Flow, [3]int{}, 0},
		{"the only one, in an Xn handover", xnFlow, [3]int{}, 0},
	} {
		t.Run(c.name, func(t *testing.T) {
			t.Parallel()
			d := labtest.Deploy(t, deploy.Plan{Settings: settings(t), UEs: 1, GNBs: 3, AMFs: c.amfs[1] + 1})
			b, victim := newBench(t, d, 0, c.amfs), d.AMFs[c.victim]
			kill := fault{"kill -9", func(b *bench, m sim.Message, deliver func([]byte)) {
				victim.Kill()
				if len(d.AMFs) == 1 {
					b.restart(t, victim)
				}
				deliver(m.Data)
			}}
			const shortest = 8
			steps := 0
			for ; ; steps++ {
				hit, err := b.reach(c.flow, kill, steps+1, shortest)
				if err == nil && hit != nil {
					err = b.survivorIsClean()
				}
				if err != nil {
					t.Fatalf("message %d: %v\n%s", steps+1, err, b.story())
				}
				if hit == nil {
					break
				}
				b.Do(func() { b.restart(t, victim) })
				b.awaitGNBs()
			}
			if t.Logf("%d steps", steps); steps < shortest {
				t.Errorf("the handover had only %d messages\n%s", steps, b.story())
			}
		})
	}
}

func (b *bench) restart(t *testing.T, amf *deploy.AMF) {
	if err := amf.Start(t.Context()); err != nil {
		t.Error(err)
	}
}

func (b *bench) survivorIsClean() error {
	connected, err := b.Leftovers()
	if err != nil {
		return err
	}
	if err := world.CoreLeftovers(b.Deployment, connected); err != nil {
		return err
	}
	for _, amf := range b.Deployment.AMFs {
		if !b.Await(world.Patience, func() bool { report, _ := amf.Status(); return report.UEs <= 1 }) {
			err = fmt.Errorf("%s holds several contexts for one UE", amf.Name)
		}
	}
	b.Do(func() { err = errors.Join(err, b.broken, b.watch.Take()) })
	return err
}
