package amftest

import (
	"testing"
	"time"

	"github.com/free5gc/amf/cellproof/lab/internal/deploy"
	"github.com/free5gc/amf/cellproof/protocol/prim"
)

// Each case counts crossings of its link that follow one another in a handover.
func TestEachLinkTakesItsDelay(t *testing.T) {
	const delay = 30 * time.Millisecond
	for link, c := range map[string]struct {
		via       prim.Kind
		amfs      int
		crossings time.Duration
	}{
		"air": {prim.StartXnHandover, 1, 4},
		"xn":  {prim.StartXnHandover, 1, 2},
		"n2":  {prim.StartN2Handover, 1, 4},
		// Two calls to the SMF, inside one to the other AMF.
		"sbi": {prim.StartN2Handover, 2, 6},
	} {
		t.Run(link, func(t *testing.T) {
			w := served(t, start(t, deploy.Plan{AMFs: c.amfs}, "delay."+link+"="+delay.String()))
			began := time.Now()
			if err := w.Handover(w.UEs[0], c.via, far); err != nil {
				t.Fatal(err)
			}
			if took := time.Since(began); took < c.crossings*delay {
				t.Errorf("the handover took only %v", took)
			}
		})
	}
}
