package amftest

import (
	"bytes"
	"net/netip"
	"strings"
	"testing"

	"github.com/free5gc/ngap/ngapType"

	"github.com/free5gc/amf/cellproof/internal/ngapie"
	"github.com/free5gc/amf/cellproof/internal/ngapmsg"
	"github.com/free5gc/amf/cellproof/lab/internal/deploy"
	"github.com/free5gc/amf/cellproof/lab/internal/labtest"
	"github.com/free5gc/amf/cellproof/lab/internal/nasue"
	"github.com/free5gc/amf/cellproof/lab/internal/transfer"
	"github.com/free5gc/amf/cellproof/protocol/ident"
	"github.com/free5gc/amf/cellproof/protocol/policy"
)

// A network here is one AMF with gNBs and phones that a test drives by hand. The
// AMF has one worker, so a test can tell that nothing more is coming without waiting.

const ign, rej = ngapType.CriticalityPresentIgnore, ngapType.CriticalityPresentReject

type network struct {
	*deploy.Deployment
	t     *testing.T
	stock bool
	// a and b are gNBs without Cellproof, unless the policy is require.
	a, b *raw
	// used counts the subscribers, gNB IDs and RAN UE NGAP IDs given out.
	used *struct{ subscribers, gnbs, ids int }
}

// newNetwork takes "stock" or a policy.
func newNetwork(t *testing.T, mode string, set ...string) *network {
	t.Helper()
	return newNetworkWith(t, mode, "", "", set...)
}

// newNetworkWith also replaces a text in free5GC's file.
func newNetworkWith(t *testing.T, mode, old, replacement string, set ...string) *network {
	t.Helper()
	const subscribers = 40
	plan := deploy.Plan{Settings: deploy.DefaultSettings(), UEs: subscribers, LegacyUEs: subscribers, GNBs: 4}
	plan.EditAMF = func(file []byte) []byte {
		file = bytes.Replace(file, []byte(old), []byte(replacement), 1)
		return bytes.Replace(file, []byte("configuration:\n"), []byte("configuration:\n  ngapWorkerPoolSize: 1\n"), 1)
	}
	n := &network{t: t, stock: mode == "stock", used: new(struct{ subscribers, gnbs, ids int })}
	if n.stock {
		plan.Stock, mode = []int{0}, "off"
	}
	if err := plan.Settings.Apply(true, append([]string{"baron.timeout=30s", "policy=" + mode}, set...)); err != nil {
		t.Fatal(err)
	}
	n.Deployment = labtest.Deploy(t, plan)
	return n
}

// modes runs a test on a network for each of "stock" and the policies in list.
func modes(t *testing.T, list string, test func(t *testing.T, n *network)) {
	t.Parallel()
	for mode := range strings.FieldsSeq(list) {
		t.Run(mode, func(t *testing.T) {
			t.Parallel()
			test(t, newNetwork(t, mode))
		})
	}
}

// run is a subtest with two new gNBs that lack Cellproof.
func (n *network) run(name string, test func(t *testing.T, n *network)) {
	n.t.Run(name, func(t *testing.T) {
		own := *n
		own.t = t
		if n.Settings.Baron.Policy != policy.Require {
			own.a, own.b = own.legacyGNB(), own.legacyGNB()
		}
		test(t, &own)
	})
}

func (n *network) amf() *deploy.AMF { return n.AMFs[0] }

func (n *network) newID() int64 {
	n.used.ids++
	return int64(n.used.ids)
}

func (n *network) legacyGNB() *raw {
	n.t.Helper()
	n.used.gnbs++
	r := dial(n.t, n.amf())
	r.id = ident.GNB{PLMN: deploy.PLMN, ID: uint32(1000 + n.used.gnbs), Bits: 24}
	expect(n.t, "NG Setup", describe(r.ask(must(ngapmsg.SetupRequest(r.id, "legacy", n.amf().TAC)))), "NGSetupResponse")
	return r
}

// defendingGNB connects the ith enrolled gNB, which proves its credential.
func (n *network) defendingGNB(i int) *raw {
	n.t.Helper()
	return enrolled(n.t, n.Deployment, i)
}

// drain returns all that the AMF sends this gNB for the PDUs that it has had. It
// asks to switch the path of a UE that cannot exist, and reads up to the refusal.
func (r *raw) drain() (pdus [][]byte) {
	r.t.Helper()
	const nobody = 1<<32 - 1
	r.send(pathSwitchRequest(r, nobody, nobody))
	for {
		pdu := r.read()
		if id, _ := ngapie.FindID(pdu, uint16(ngapType.ProtocolIEIDRANUENGAPID)); id == nobody {
			return pdus
		}
		if !ngapie.IsPrivate(pdu) {
			pdus = append(pdus, pdu)
		}
	}
}

var tunnel = transfer.Tunnel{Addr: netip.MustParseAddr("127.0.0.1"), TEID: 9}

func pathSwitchRequest(to *raw, amfID, ranID int64) []byte {
	algorithms := ngapmsg.Bits(0xe000, 16)
	var capabilities ngapType.UESecurityCapabilities
	capabilities.NRencryptionAlgorithms.Value, capabilities.NRintegrityProtectionAlgorithms.Value = algorithms, algorithms
	capabilities.EUTRAencryptionAlgorithms.Value, capabilities.EUTRAintegrityProtectionAlgorithms.Value = algorithms, algorithms
	return must(ngapmsg.Encode[ngapType.PathSwitchRequest](rej,
		&ngapType.RANUENGAPID{Value: ranID}, &ngapType.AMFUENGAPID{Value: amfID}, ngapmsg.Location(to.id.Cell(0), 1), &capabilities,
		&ngapType.PDUSessionResourceToBeSwitchedDLList{List: []ngapType.PDUSessionResourceToBeSwitchedDLItem{{
			PDUSessionID: ngapType.PDUSessionID{Value: nasue.SessionID}, PathSwitchRequestTransfer: must(transfer.PathSwitchRequest(tunnel)),
		}}}))
}

// ie returns an IE of a PDU, or nil.
func ie[T any](pdu []byte) *T { return ngapmsg.Get[T](must(ngapmsg.Decode(bytes.Clone(pdu)))) }

func describe(pdus ...[]byte) (names []string) {
	for _, pdu := range pdus {
		names = append(names, ngapmsg.Name(pdu))
	}
	return names
}

func has(messages []string, text string) bool {
	return strings.Contains(strings.Join(messages, " "), text)
}

// expect ends the test unless one of the messages has this in its description.
func expect(t *testing.T, what string, messages []string, want string) {
	t.Helper()
	if !has(messages, want) {
		t.Fatalf("%s: got %v, want %s", what, messages, want)
	}
}
