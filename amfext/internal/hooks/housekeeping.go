package hooks

import (
	"context"
	"time"

	"github.com/free5gc/amf/cellproof/amfext/internal/issuer"
)

const (
	housekeepingPeriod = time.Second
	sweepEvery         = 30 // periods
	// maxPushes bounds the configuration updates of one period.
	maxPushes = 500
)

func (h *Hooks) keepHouse(ctx context.Context) {
	ticker := time.NewTicker(housekeepingPeriod)
	defer ticker.Stop()
	var delivered *issuer.Roots
	for period := 1; ; period++ {
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
		}
		func() {
			defer h.events.Survive("housekeeping")
			if latest := h.issuer.Roots(); latest != delivered && h.pushRoots(latest) {
				delivered = latest
			}
			if period%sweepEvery == 0 {
				h.sweep()
			}
		}()
	}
}

// pushRoots gives each connected UE that lacks them a reason to hear from the
// AMF, and reports whether none does. Idle UEs get them when they next connect.
func (h *Hooks) pushRoots(latest *issuer.Roots) (done bool) {
	if latest.Encoded == nil {
		return true
	}
	ues, _ := h.ues.Snapshot()
	lacking, pushes := 0, 0
	for _, u := range ues {
		if !u.Defence.LacksRoots(latest) {
			continue
		}
		idle := false
		u.IfFree(func() {
			if idle = u.IsIdle(); pushes < maxPushes && u.Prompt() {
				pushes++
			}
		})
		if !idle {
			lacking++
		}
	}
	return lacking == 0
}

// sweep catches what the AMF removed on a timer or an SBI call, unseen by the
// hooks. It skips a UE that is busy, and counts the handovers in progress.
func (h *Hooks) sweep() (handovers int) {
	ues, connections := h.ues.Snapshot()
	for _, c := range connections {
		c.UE.IfFree(func() { c.StillHeld() })
	}
	for _, u := range ues {
		u.IfFree(func() {
			settle(u)
			u.DropIfGone()
			if u.Handover != nil {
				handovers++
			}
		})
	}
	return handovers
}
