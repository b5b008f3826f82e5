package amftest

import (
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/free5gc/aper"
	"github.com/free5gc/ngap/ngapType"

	"github.com/free5gc/amf/cellproof/internal/ngapmsg"
	"github.com/free5gc/amf/cellproof/internal/repairs"
	"github.com/free5gc/amf/cellproof/lab/internal/deploy"
	"github.com/free5gc/amf/cellproof/lab/internal/nasue"
	"github.com/free5gc/amf/cellproof/protocol/askey"
	"github.com/free5gc/amf/cellproof/protocol/ident"
)

// faults has a way to bring about each fault that Cellproof mends. It reports
// whether the fault showed.
var faults = map[repairs.Name]func(n *network) bool{
	repairs.BrokenChain: func(n *network) bool {
		p := n.newPhone().defended().attach(n.defendingGNB(0))
		expect(n.t, "the registration", p.ask(must(p.Register(true))), "registered")
		p.openSession()
		return ngapmsg.Name(p.switchTo(n.b)) == "PathSwitchRequestAcknowledge" // with an NH from a key that no gNB has
	},
	repairs.Capabilities: func(n *network) bool {
		p := n.newPhone().attach(n.a)
		return !reflect.DeepEqual(ie[ngapType.UESecurityCapabilities](p.switchTo(n.b)), ie[ngapType.UESecurityCapabilities](p.setup))
	},
	repairs.DoubledMessage: func(n *network) bool {
		p := n.newPhone().defended().attach(n.defendingGNB(0)).idle()
		request := must(p.ServiceRequest())
		container := p.sign(p.r, request)
		expect(n.t, "from idle", p.initial(p.r, request, p.named(), container), "service accepted")
		first := p.amf
		n.used.ids--
		p.initial(p.r, request, p.named(), container)
		p.amf = first
		return !has(p.ask(must(p.ConnectedServiceRequest())), "service accepted")
	},
	repairs.FailedHandover: func(n *network) bool {
		p := n.newPhone().attach(n.a)
		there, _ := p.prepare(n.b, 1)
		amf, ran := p.ids()
		n.a.send(must(ngapmsg.Encode[ngapType.HandoverCancel](rej, amf, ran, ngapmsg.Cause(ngapType.CauseRadioNetworkPresentHandoverCancelled))))
		expect(n.t, "the source", p.pump(), "HandoverCancelAcknowledge")
		expect(n.t, "the target", there.pump(), "UEContextReleaseCommand")
		p.required(n.b.id, 1)
		return !has(describe(n.b.drain()...), "HandoverRequest")
	},
	repairs.OldIdentity: func(n *network) bool {
		p := n.newPhone().attach(n.a).idle()
		return !has(p.initial(n.b, must(p.MobilityRegister(false)), nil, nil), "registered")
	},
	repairs.OldKey: func(n *network) bool {
		p := n.newPhone().attach(n.a).idle()
		old := p.key()
		expect(n.t, "the registration", p.initial(n.b, must(p.MobilityRegister(false)), p.named(), nil), "InitialContextSetupRequest(registered")
		return p.key() == old
	},
	repairs.PathSwitchFailure: func(n *network) bool {
		released := ie[ngapType.PDUSessionResourceReleasedListPSFail](n.newPhone().switchTo(n.b))
		var why ngapType.PathSwitchRequestUnsuccessfulTransfer
		return released == nil || released.List[0].PDUSessionID.Value != nasue.SessionID ||
			aper.UnmarshalWithParams(released.List[0].PathSwitchRequestUnsuccessfulTransfer, &why, "valueExt") != nil ||
			why.Cause.RadioNetwork.Value != ngapType.CauseRadioNetworkPresentUnknownLocalUENGAPID
	},
	repairs.RANLists: func(n *network) bool {
		p := n.newPhone().attach(n.a)
		p.switchTo(n.b)
		n.a.reset()
		return !has(p.ask(must(p.ConnectedServiceRequest())), "service accepted")
	},
	repairs.RepeatedNAS: func(n *network) bool {
		p := n.newPhone().attach(n.a)
		request := must(p.ConnectedServiceRequest())
		expect(n.t, "the request", p.ask(request), "service accepted")
		return has(p.ask(request), "service accepted")
	},
	repairs.StaleConnection: func(n *network) bool {
		return !has(n.newPhone().defended().attach(n.defendingGNB(0)).requestService(n.defendingGNB(1)), "service accepted")
	},
	repairs.StuckHandover: func(n *network) bool {
		there, _ := n.newPhone().attach(n.a).prepare(n.b, 1)
		const firstOfTheBody = 4 // whose padding free5GC's decoder wants zero
		notify := there.handoverNotify()
		notify[firstOfTheBody] |= 1
		n.b.send(notify)
		return !has(there.pump(), "UEContextReleaseCommand")
	},
	repairs.SupersededContext: func(n *network) bool {
		p := n.newPhone().attach(n.a)
		if p.twin().attach(n.b); !n.stock {
			p.until("UEContextReleaseCommand")
		}
		return has(p.ask(must(p.ConnectedServiceRequest())), "service accepted")
	},
	repairs.UnfinishedRegistration: func(n *network) bool {
		p := n.newPhone().attach(n.a)
		p.withholds = func([]byte) bool { return true }
		expect(n.t, "the registration", p.ask(must(p.MobilityRegister(true))), "registered")
		return !has(p.idle().requestService(n.a), "service accepted")
	},
	repairs.UnknownTarget: func(n *network) bool {
		return !has(n.newPhone().attach(n.a).required(ident.GNB{PLMN: deploy.PLMN, ID: 999, Bits: 24}, 1), "HandoverPreparationFailure")
	},
	repairs.UnsentKey: func(n *network) bool {
		p := n.newPhone().attach(n.a).idle()
		p.requestService(n.a)
		expect(n.t, "while connected", p.ask(must(p.ConnectedServiceRequest())), "service accepted")
		answer := p.switchTo(n.b)
		expect(n.t, "the path switch", describe(answer), "PathSwitchRequestAcknowledge")
		nh := askey.KGNB(ie[ngapType.SecurityContext](answer).NextHopNH.Value.Bytes)
		return nh != p.kamf.NextHop(p.kamf.NextHop(p.key()))
	},
}

func TestEachFaultShowsOnTheStockAMFAlone(t *testing.T) {
	modes(t, "stock prefer", func(_ *testing.T, n *network) {
		for _, name := range slices.Sorted(maps.Keys(faults)) {
			n.run(string(name), func(t *testing.T, n *network) {
				if shows := faults[name](n); shows != n.stock {
					t.Errorf("the fault shows: %t", shows)
				}
			})
		}
	})
}

// leftOpen has the faults that a timer mends. Each leaves a connection open, which
// the AMF should then release.
var leftOpen = map[repairs.Name]func(n *network) *raw{
	repairs.Strays: func(n *network) *raw {
		// The AMF answers this with an error and a release, which the gNB ignores.
		r := n.legacyGNB()
		r.send(must(ngapmsg.Encode[ngapType.InitialUEMessage](ign, &ngapType.RANUENGAPID{Value: n.newID()}, &ngapType.NASPDU{Value: []byte{0x7e, 0, 0}},
			ngapmsg.Location(r.id.Cell(0), 1), ngapmsg.Ignore(&ngapType.RRCEstablishmentCause{}))))
		expect(n.t, "the gNB", describe(r.drain()...), "UEContextReleaseCommand")
		return r
	},
	repairs.UnansweredSetup: func(n *network) *raw {
		p := n.newPhone().defended().attach(n.defendingGNB(2)).idle()
		request := must(p.ServiceRequest())
		p.open(p.r, request, p.named(), p.sign(p.r, request))
		expect(n.t, "the gNB", describe(p.r.drain()...), "InitialContextSetupRequest")
		return p.r
	},
}

func TestAConnectionLeftOpenIsReleasedOnlyWithTheHooks(t *testing.T) {
	t.Parallel()
	stock, hooked := newNetwork(t, "stock"), newNetwork(t, "prefer", "baron.timeout=250ms")
	w := served(t, hooked.Deployment)
	hooked.used.subscribers++
	gnbs := map[repairs.Name][2]*raw{}
	for name, leave := range leftOpen {
		gnbs[name] = [2]*raw{leave(stock), leave(hooked)}
	}
	for name, r := range gnbs {
		var command [][]byte
		eventually(t, "the AMF has mended "+string(name), func() bool {
			command = r[1].drain()
			return has(describe(command...), "UEContextReleaseCommand")
		})
		pair := ie[ngapType.UENGAPIDs](command[0]).UENGAPIDPair
		r[1].send(must(ngapmsg.Encode[ngapType.UEContextReleaseComplete](rej, &pair.AMFUENGAPID, &pair.RANUENGAPID)))
		if got := r[0].drain(); got != nil {
			t.Errorf("%s: the stock AMF has sent %v by now", name, describe(got...))
		}
	}
	carriesOn(t, w) // as no other connection is released
}

func TestEachRepairHasAFileATestAndARow(t *testing.T) {
	const root = "../../../"
	page := string(must(os.ReadFile(root + "docs/architecture.md")))
	for name, clause := range repairs.All {
		file, err := os.ReadFile(root + "amfext/internal/repair/" + strings.ReplaceAll(string(name), "-", "_") + ".go")
		if text := strings.ReplaceAll(string(file), "\n//", ""); err != nil || !strings.Contains(text, clause) {
			t.Errorf("%s has no file that cites %s (%v)", name, clause, err)
		}
		if faults[name] == nil && leftOpen[name] == nil && name != repairs.EvictedContext {
			t.Errorf("%s has no test", name)
		}
		if !strings.Contains(page, fmt.Sprintf("| `%s` | %s |", name, clause)) {
			t.Errorf("%s has no row with %s", name, clause)
		}
	}
	isTest := func(file string) bool { return strings.HasSuffix(file, "_test.go") }
	if files := slices.DeleteFunc(must(filepath.Glob(root+"amfext/internal/repair/*.go")), isTest); len(files) != len(repairs.All)+1 { // and doc.go
		t.Errorf("there are %d repairs in %v", len(repairs.All), files)
	}
}
