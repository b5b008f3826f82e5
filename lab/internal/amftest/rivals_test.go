package amftest

import (
	"bytes"
	"errors"
	"os"
	"reflect"
	"testing"

	"github.com/free5gc/amf/cellproof/lab/internal/deploy"
)

// relayed returns a second connection of a UE, on which AKA has succeeded and whose
// Security Mode Complete is held back.
func relayed(p *phone, at *raw) *phone {
	rival := p.twin()
	rival.withholds = isSecurityModeComplete
	if rival.register(at); rival.withheld == nil {
		at.t.Fatal("the UE was not authenticated")
	}
	return rival
}

// It is the test of repairs.EvictedContext.
func TestAnAuthenticationThatIsAbandonedLeavesTheRegisteredContextAlone(t *testing.T) {
	t.Parallel()
	for _, mode := range []string{"stock", "prefer"} {
		t.Run(mode, func(t *testing.T) {
			t.Parallel()
			n := newNetworkWith(t, mode, "t3560: *timer", "t3560: {enable: true, expireTime: 4s, maxRetryTimes: 0}")
			home, relay := n.defendingGNB(0), n.defendingGNB(1)
			before, legacy, after := n.newPhone().defended().attach(home).idle(), n.newPhone().attach(home).idle(), n.newPhone().defended()
			for _, p := range []*phone{after, before, legacy} {
				if relayed(p, relay); p == after {
					p.attach(home).idle()
				}
			}
			eventually(t, "the AMF has given all three up", func() bool { return bytes.Count(must(os.ReadFile(n.amf().Log)), []byte("is removed")) == 3 })
			for name, p := range map[string]*phone{"registered before": before, "registered after": after, "without Cellproof": legacy} {
				if unharmed := p.unharmed(home); unharmed == n.stock {
					t.Errorf("the UE %s is unharmed: %t", name, unharmed)
				}
			}
		})
	}
}

func TestARivalContextEndsTheOldOneOnlyByProvingItself(t *testing.T) {
	modes(t, "require", func(_ *testing.T, n *network) {
		for name, end := range map[string]func(t *testing.T, p, rival *phone){
			"policy refuses it": func(t *testing.T, _, rival *phone) {
				rival.offers = false
				expect(t, "the rival", rival.ask(rival.withheld), "rejected")
			},
			"its connection is released": func(_ *testing.T, _, rival *phone) { rival.idle() },
			"its Security Mode Complete is forged": func(t *testing.T, _, rival *phone) {
				rival.withheld[2] ^= 1
				for _, rival.offers = range []bool{false, true} {
					if told := rival.ask(rival.withheld); told != nil {
						t.Errorf("the rival got %v", told)
					}
				}
			},
			"the UE has registered again since": func(t *testing.T, p, rival *phone) {
				p.attach(p.r).idle()
				onlyReleased(t, "the rival", rival.ask(rival.withheld))
			},
		} {
			n.run(name, func(t *testing.T, n *network) {
				p := n.newPhone().defended().attach(n.defendingGNB(0)).idle()
				if end(t, p, relayed(p, n.defendingGNB(1))); !p.unharmed(p.r) {
					t.Error("the UE lost its context")
				}
			})
		}
		n.run("it is proved", func(t *testing.T, n *network) {
			sessions := n.Core.Sessions()
			p := n.newPhone().defended().attach(n.defendingGNB(0)).idle()
			rival := relayed(p, n.defendingGNB(1))
			expect(t, "the rival", rival.ask(rival.withheld), "registered")
			expect(t, "the old context", p.requestService(p.r), serviceReject)
			if left := n.Core.Sessions() - sessions; left != 0 {
				t.Errorf("%d sessions are left", left)
			}
		})
	})
}

func TestAUEFromBeforeARestartIsUnknownAndRaisesNoAlarm(t *testing.T) {
	modes(t, "prefer", func(t *testing.T, n *network) {
		home := n.defendingGNB(0)
		stale := []*phone{n.newPhone().defended().attach(home), n.newPhone().defended().attach(home)}
		n.restart()
		home = n.defendingGNB(0)
		for i, heir := range []*phone{n.newPhone().defended(), n.newPhone()} {
			p := stale[i]
			if heir.attach(home).idle(); !reflect.DeepEqual(p.named(), heir.named()) {
				t.Fatal("the two do not have the same 5G-S-TMSI")
			}
			expect(t, "a Service Request", p.requestService(home), serviceReject)
			request := must(p.MobilityRegister(false))
			expect(t, "a mobility registration", p.initial(home, request, nil, p.sign(home, request)), registrationReject)
			if !heir.unharmed(home) {
				t.Error("the other subscriber lost its context")
			}
		}
		if forged := must(n.amf().Status()).Events["forged"]; forged != 0 {
			t.Errorf("a UE was named in %d events", forged)
		}
	})
}

func TestAFirstMessageHeldBackFromBeforeARegistrationFetchesNoOldContext(t *testing.T) {
	d := start(t, deploy.Plan{AMFs: 2})
	w := served(t, d)
	u := w.UEs[0]
	if err := w.Idle(u); err != nil {
		t.Fatal(err)
	}
	heldBack := intercepted(t, w, "InitialUEMessage", func() { w.Place(u, far); u.Ping() })
	w.Do(func() { w.Tamper = nil; u.SwitchOff() })
	if err := w.Serve(u); err != nil {
		t.Fatal(err)
	}
	unchanged, node := sameRegistration(w, u), connect(t, d.AMFs[1], d.Keys.GNBs[1].ID)
	node.prove(d.Keys.GNBs[1].Key)
	onlyReleased(t, "the node", describe(node.ask(heldBack)))
	if err := errors.Join(w.Serve(u), unchanged()); err != nil {
		t.Error(err)
	}
}
