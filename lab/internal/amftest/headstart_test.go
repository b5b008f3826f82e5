package amftest

import (
	"bytes"
	"io"
	"net/http"
	"regexp"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/free5gc/amf/cellproof/internal/ngapie"
	"github.com/free5gc/amf/cellproof/lab/internal/core"
	"github.com/free5gc/amf/cellproof/lab/internal/deploy"
	"github.com/free5gc/amf/cellproof/lab/internal/rogue"
	"github.com/free5gc/amf/cellproof/lab/internal/sim"
	"github.com/free5gc/amf/cellproof/lab/internal/world"
	"github.com/free5gc/amf/cellproof/protocol/prim"
	"github.com/free5gc/amf/cellproof/protocol/wire"
)

// stalledSMF answers no update while stalled is locked, and notes which it has answered.
type stalledSMF struct {
	stalled sync.Mutex
	steps   []string
}

var smfStep = regexp.MustCompile(`CANCELLED|ACTIVATING`)

func (s *stalledSMF) intercept(functions http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if strings.HasSuffix(r.URL.Path, "/modify") {
			body, _ := io.ReadAll(r.Body)
			r.Body = io.NopCloser(bytes.NewReader(body))
			s.stalled.Lock()
			s.steps = append(s.steps, smfStep.FindAllString(string(body), 1)...)
			s.stalled.Unlock()
		}
		functions.ServeHTTP(w, r)
	})
}

// The UE leaves the first of three gNBs for a rogue that copies the second, and
// recovers at the third.
func TestARecoveringUEsTokenDoesNotWaitForTheSMF(t *testing.T) {
	cancelled := []string{"CANCELLED", "ACTIVATING"}
	for name, c := range map[string]struct {
		via             prim.Kind
		amfs            [3]int
		noHeadStart     bool
		waitsForSMF     bool
		whatTheSMFHears []string
	}{
		"at the same AMF":            {via: prim.StartN2Handover, whatTheSMFHears: cancelled},
		"after an Xn handover":       {via: prim.StartXnHandover, whatTheSMFHears: cancelled[1:]},
		"at the target's AMF":        {via: prim.StartN2Handover, amfs: [3]int{0, 1, 1}, whatTheSMFHears: cancelled},
		"at an AMF that had no part": {via: prim.StartN2Handover, amfs: [3]int{0, 0, 1}, whatTheSMFHears: cancelled},
		"but it does at a third AMF": {via: prim.StartN2Handover, amfs: [3]int{0, 1, 2}, waitsForSMF: true, whatTheSMFHears: cancelled},
		"and without the head start": {via: prim.StartN2Handover, noHeadStart: true, waitsForSMF: true, whatTheSMFHears: cancelled},
	} {
		t.Run(name, func(t *testing.T) {
			smf := &stalledSMF{}
			d := start(t, deploy.Plan{AMFs: c.amfs[2] + 1, EditCore: func(config *core.Config) { config.Intercept = smf.intercept }})
			layout := world.Layout{Subscribers: []int{0}}
			for i, amf := range c.amfs {
				layout.Sites = append(layout.Sites, world.Site{Name: "abc"[i : i+1], Position: sim.Position{X: 900 * float64(i)}, Credential: i, AMFs: []int{amf}})
			}
			w := must(world.Start(t.Context(), d, layout))
			t.Cleanup(w.Close)
			u, target := w.UEs[0], w.GNBs[1]
			w.Do(w.Broadcast)
			if err := w.Serve(u); err != nil {
				t.Fatal(err)
			}
			unchanged, fled := sameRegistration(w, u), false
			w.Do(func() {
				w.Tamper = func(m sim.Message, deliver func([]byte)) {
					if !c.noHeadStart || m.Link != sim.N2 || !ngapie.IsPrivate(m.Data) {
						deliver(m.Data)
					}
				}
				rogue.Raise(rogue.Config{
					Medium: w.Medium, Copies: target.Transmitter, Position: target.Position, Power: target.Power + 10, SIB1: target.Beacon, Answer: rogue.Guess,
					OnArrival: func(sim.Terminal) { smf.stalled.Lock(); fled = true; w.Place(u, w.GNBs[2].Position) },
				})
				must(w.Begin(u, c.via, target.Position))
			})
			if !w.Await(world.Patience, func() bool { return fled }) {
				t.Fatal("the UE did not come to the rogue")
			}
			wait := world.Patience
			if c.waitsForSMF {
				wait = 300 * time.Millisecond
			}
			if proved := w.Await(wait, func() bool { return u.Notices[prim.NoticeRecovered] > 0 }); proved == c.waitsForSMF {
				t.Errorf("the cell has proved itself: %t", proved)
			}
			smf.stalled.Unlock()
			for _, err := range []error{w.Serve(u), unchanged(), world.CoreLeftovers(d, 1)} {
				if err != nil {
					t.Error(err)
				}
			}
			smf.stalled.Lock()
			defer smf.stalled.Unlock()
			if !slices.Equal(smf.steps, c.whatTheSMFHears) {
				t.Errorf("the SMF heard %v", smf.steps)
			}
		})
	}
}

func TestAnUnspentHeadStartGoesOnlyToAProvedGNBThatKnowsIt(t *testing.T) {
	for who, c := range map[string]struct {
		features     wire.Features
		proves, gets bool
	}{
		"the cell's gNB":              {wire.GNBProof | wire.HeadStart, true, true},
		"a node with its ID":          {wire.GNBProof | wire.HeadStart, false, false},
		"a gNB of an earlier release": {wire.GNBProof, true, false},
	} {
		t.Run(who, func(t *testing.T) {
			d := start(t, deploy.Plan{AMFs: 2})
			w := served(t, d)
			if err := w.Idle(w.UEs[0]); err != nil {
				t.Fatal(err)
			}
			request := intercepted(t, w, "InitialUEMessage", func() { w.Place(w.UEs[0], far); w.UEs[0].Ping() })
			node := connectWith(t, d.AMFs[1], d.Keys.GNBs[1].ID, c.features)
			if c.proves {
				node.prove(d.Keys.GNBs[1].Key)
			}
			if first := node.ask(request); ngapie.IsPrivate(first) != c.gets || fieldsOf(first).Token.IsZero() == c.proves {
				t.Errorf("its first answer has %+v", fieldsOf(first))
			}
		})
	}
}
