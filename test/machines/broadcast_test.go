package machines

import (
	"strings"
	"testing"
	"time"

	"github.com/free5gc/amf/cellproof/protocol/policy"
	"github.com/free5gc/amf/cellproof/protocol/prim"
	"github.com/free5gc/amf/cellproof/ueext"
)

func (n *net) candidates() int { return len(n.ue.Handle(n.now, prim.Message{Kind: prim.Survey})) }

func (n *net) unsigned(peer uint64) {
	n.atUE(prim.Message{Kind: prim.Signal, Peer: peer, Power: -50})
	n.atUE(prim.Message{Kind: prim.SIB1, Peer: peer, Cell: cellOf(peer)})
}

func TestWhenNoCellVerifiesTheUEStaysOffOrKeepsSearching(t *testing.T) {
	n := newNet(t, nil)
	if n.unsigned(rogue); n.candidates() != 0 || !strings.HasPrefix(n.status("protection"), "staying off") {
		t.Errorf("under require: %s", n.status("protection"))
	}

	n = newNet(t, func(c *ueext.Config) { c.Policy.SIB1 = policy.Prefer })
	if n.unsigned(rogue); n.candidates() != 1 {
		t.Fatal("under prefer the UE should take what there is")
	}
	n.atUE(prim.Message{Kind: prim.Connected, Peer: rogue})
	if !strings.Contains(n.status("protection"), "still searching") {
		t.Errorf("under prefer: %s", n.status("protection"))
	}
	n.broadcast(source, source, -100)
	if best := n.ue.Handle(n.now, prim.Message{Kind: prim.Survey}); len(n.sent(0, prim.Resume, false)) != 1 || len(best) != 1 || best[0].Peer != source {
		t.Errorf("the UE did not leave for the fainter cell that verifies: %+v", best)
	}
}

func TestOtherSystemInformationNeedsItsShortSignature(t *testing.T) {
	n := attached(t, nil)
	genuine := n.signed(prim.OtherSI, source, source)
	altered, bare, misplaced := genuine, genuine, genuine
	altered.Data, bare.Container, misplaced.Peer = []byte("other"), nil, target
	for _, si := range []prim.Message{altered, bare, misplaced, genuine} {
		n.atUE(si)
	}
	if used := n.sent(0, prim.OtherSI, false); len(used) != 1 || string(used[0].Data) != string(genuine.Data) || used[0].Peer != source {
		t.Errorf("the UE used %+v", used)
	}
	if long := n.signed(prim.SIB1, source, source); len(genuine.Container) >= len(long.Container)/2 {
		t.Errorf("the short form has %d bytes, and SIB1's %d", len(genuine.Container), len(long.Container))
	}
}

func TestManyTransmittersCostBoundedMemory(t *testing.T) {
	n := newNet(t, func(c *ueext.Config) { c.Policy = policy.Policy{} })
	for peer := range uint64(2000) {
		n.unsigned(peer + 1)
	}
	if got := n.candidates(); got != 256 {
		t.Errorf("the UE remembers %d", got)
	}
}

func TestKeysAreRefreshedEarlyAndAtSpreadTimes(t *testing.T) {
	n, gaps := newNet(t, nil), map[time.Duration]bool{}
	for last, installed := n.now, 1; len(gaps) < 5; {
		n.pass(time.Second, time.Second)
		if now := len(n.sent(source, prim.NGPrivate, false)); now > installed {
			gap := n.now.Sub(last)
			if gap < lifetime/2 || gap > 7*lifetime/10+time.Second || now > 10 {
				t.Fatalf("refresh %d came after %v, with the gaps so far %v", now, gap, gaps)
			}
			gaps[gap], last, installed = true, n.now, now
		}
	}
	if n.notices[prim.NoticeKeyExpired] > 0 {
		t.Error("a key expired")
	}
}

func TestWithTheAMFSilentTheGNBBacksOffAndSignsUntilItsKeyEnds(t *testing.T) {
	n := newNet(t, nil)
	n.silent[prim.NGPrivate] = true
	n.pass(lifetime-time.Second, 100*time.Millisecond)
	if n.broadcast(source, source, -70); n.candidates() != 1 {
		t.Error("the key should still hold")
	}
	if tries := len(n.sent(source, prim.NGPrivate, false)) - 1; tries < 8 || tries > 25 {
		t.Errorf("the gNB asked %d times", tries)
	}
	if n.pass(time.Second, time.Second); n.signed(prim.SIB1, source, source).Container != nil || n.notices[prim.NoticeKeyExpired] != 2 {
		t.Error("the gNB signs with an expired key")
	}
	n.answerNow()
	n.pass(time.Minute, time.Second)
	if n.broadcast(source, source, -70); n.candidates() != 1 {
		t.Error("the gNB did not get a key again")
	}
}

func TestAClockStepCostsNoKeyForLongAndRevivesNoSignature(t *testing.T) {
	for _, step := range []time.Duration{time.Hour, -time.Hour} {
		n := newNet(t, nil)
		recorded := n.signed(prim.SIB1, source, rogue)
		n.now = n.now.Add(step)
		if n.atUE(recorded); n.candidates() != 0 {
			t.Errorf("after a step of %v, an old SIB1 verifies", step)
		}
		n.pass(time.Second, time.Second)
		if n.broadcast(source, source, -70); n.candidates() != 1 {
			t.Errorf("after a step of %v, the cell's SIB1 does not verify", step)
		}
	}
}
