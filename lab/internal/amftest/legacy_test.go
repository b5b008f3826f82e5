package amftest

import (
	"errors"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/free5gc/nas/security"
	"github.com/free5gc/ngap/ngapConvert"
	"github.com/free5gc/ngap/ngapType"

	"github.com/free5gc/amf/cellproof/internal/ngapmsg"
	"github.com/free5gc/amf/cellproof/lab/internal/deploy"
	"github.com/free5gc/amf/cellproof/lab/internal/nasue"
	"github.com/free5gc/amf/cellproof/lab/internal/transfer"
)

// Each test here holds on the stock AMF, and must hold with the hooks.

func TestAPhoneWithoutCellproofIsServedAsBefore(t *testing.T) {
	modes(t, "stock off prefer", func(_ *testing.T, n *network) {
		n.run("it restarts while connected", testRestartWhileConnected)
		n.run("a Service Request while connected", testServiceRequestWhileConnected)
		n.run("authentication while connected", testAuthenticationWhileConnected)
		n.run("PDUs in fragments", testFragments)
		n.run("a lossless handover", testLosslessHandover)
		n.run("it misses a new 5G-GUTI", testMissedGUTI)
		n.run("a path switch that fails", testFailedPathSwitch)
		n.run("a wrong ID", testWrongID)
	})
}

// testRestartWhileConnected must be its network's first.
func testRestartWhileConnected(t *testing.T, n *network) {
	p := n.newPhone().withNullScheme().attach(n.a)
	for range 3 {
		p = p.twin()
		seen := p.register(n.a)
		if !n.stock {
			eventually(t, "the AMF has one UE", func() bool { return must(n.amf().Status()).UEs == 1 })
		}
		if seen = append(seen, p.pump()...); strings.Count(strings.Join(seen, " "), "UEContextReleaseCommand") != 1 || !has(seen, "registered") {
			t.Fatalf("the gNB got %v", seen)
		}
	}
}

func testServiceRequestWhileConnected(t *testing.T, n *network) {
	p := n.newPhone().attach(n.a).idle()
	expect(t, "from idle", p.requestService(n.a), "service accepted")
	expect(t, "while connected", p.ask(must(p.ConnectedServiceRequest())), "service accepted")
	expect(t, "the path switch", describe(p.switchTo(n.b)), "PathSwitchRequestAcknowledge")
	p.prepare(n.a, 1)
}

func testAuthenticationWhileConnected(t *testing.T, n *network) {
	p := n.newPhone().attach(n.a)
	expect(t, "the registration", p.ask(must(p.Register(true))), "registered")
	p.openSession()
	expect(t, "the path switch", describe(p.switchTo(n.b)), "PathSwitchRequestAcknowledge")

	// After an N2 handover, the new key reaches the gNB with the next Initial Context Setup.
	there, _ := p.prepare(n.a, 1)
	n.a.send(there.handoverNotify())
	there.ask(must(there.ConnectedServiceRequest()))
	if there.key() != there.kamf.InitialKey(0) && there.key() != there.kamf.InitialKey(there.UplinkCount()) {
		t.Error("the gNB did not get the key of an authentication before the handover")
	}
	p.pump()
	p = there
	there, _ = p.prepare(n.b, 1)
	n.b.send(there.handoverNotify())
	expect(t, "the registration there", there.ask(must(there.Register(true))), "registered")
	if there.openSession(); there.key() != there.kamf.InitialKey(0) {
		t.Error("the gNB did not get the new key")
	}
}

func (p *phone) reportRadioCapability(size int) {
	amf, ran := p.ids()
	p.r.send(must(ngapmsg.Encode[ngapType.UERadioCapabilityInfoIndication](ign, amf, ran, ngapmsg.Ignore(&ngapType.UERadioCapability{Value: make([]byte, size)}))))
}

func testFragments(t *testing.T, n *network) {
	for _, size := range []int{16_291, 20_000, 70_000} {
		p := n.newPhone().attach(n.a)
		p.reportRadioCapability(size)
		expect(t, "from idle", p.idle().requestService(n.a), "service accepted")
		if _, command := p.prepare(n.b, size); len(ie[ngapType.TargetToSourceTransparentContainer](command).Value) != size {
			t.Errorf("the source did not get the target's %d bytes", size)
		}
	}
}

func testLosslessHandover(t *testing.T, n *network) {
	p := n.newPhone().attach(n.a)
	there, command := p.prepare(n.b, 1)
	got := must(transfer.ReadHandoverCommand(ie[ngapType.PDUSessionResourceHandoverList](command).List[0].HandoverCommandTransfer))
	if got != forwarding {
		t.Errorf("the source is to forward to %v", got)
	}
	count := ngapType.COUNTValueForPDCPSN18{PDCPSN18: 5}
	var bearers ngapType.RANStatusTransferTransparentContainer
	bearers.DRBsSubjectToStatusTransferList.List = []ngapType.DRBsSubjectToStatusTransferItem{{
		DRBID:       ngapType.DRBID{Value: 1},
		DRBStatusUL: ngapType.DRBStatusUL{Present: ngapType.DRBStatusULPresentDRBStatusUL18, DRBStatusUL18: &ngapType.DRBStatusUL18{ULCOUNTValue: count}},
		DRBStatusDL: ngapType.DRBStatusDL{Present: ngapType.DRBStatusDLPresentDRBStatusDL18, DRBStatusDL18: &ngapType.DRBStatusDL18{DLCOUNTValue: count}},
	}}
	amf, ran := p.ids()
	report := must(ngapmsg.Encode[ngapType.UplinkRANStatusTransfer](ign, amf, ran, &bearers))
	n.a.send(report)
	n.a.drain()
	expect(t, "the target", there.pump(), "DownlinkRANStatusTransfer")

	// What the source says before it has answered the release is no error.
	n.b.send(there.handoverNotify())
	n.b.drain()
	if n.a.send(report); !slices.Equal(p.pump(), []string{"UEContextReleaseCommand"}) {
		t.Error("the source got more than its release")
	}
}

// Whether or not its old one holds, the phone is not left without an answer.
func testMissedGUTI(t *testing.T, n *network) {
	p := n.newPhone().attach(n.a).idle()
	p.open(n.a, must(p.MobilityRegister(false)), p.named(), nil)
	n.a.drain()
	n.a.reset()
	if seen := p.requestService(n.b); !has(seen, "service accepted") && !has(seen, serviceReject) {
		t.Errorf("the phone got %v", seen)
	}
}

func (r *raw) reset() {
	r.t.Helper()
	all := &ngapType.ResetType{Present: ngapType.ResetTypePresentNGInterface, NGInterface: &ngapType.ResetAll{}}
	expect(r.t, "the reset", describe(r.ask(must(ngapmsg.Encode[ngapType.NGReset](rej, ngapmsg.Cause(0), all)))), "NGResetAcknowledge")
}

func testWrongID(t *testing.T, n *network) {
	p := n.newPhone().attach(n.a)
	p.ran = n.newID()
	expect(t, "the gNB", p.ask(must(p.ConnectedServiceRequest())), "ErrorIndication")

	p = n.newPhone().attach(n.a)
	_, ran := p.ids()
	n.a.send(must(ngapmsg.Encode[ngapType.UEContextReleaseComplete](rej, &ngapType.AMFUENGAPID{Value: 1 << 30}, ran)))
	expect(t, "after a release with its RAN UE NGAP ID", p.ask(must(p.ConnectedServiceRequest())), "ErrorIndication")
}

func testFailedPathSwitch(t *testing.T, n *network) {
	p := n.newPhone()
	p.register(n.a) // with no session to switch
	expect(t, "a target with the same ID for the UE", describe(n.b.ask(pathSwitchRequest(n.b, p.amf, p.ran))), "PathSwitchRequestFailure")
	n.a.reset()
	expect(t, "after the source's reset", p.requestService(n.b), "service accepted")
}

func TestAPhoneWithAGUTIFromBeforeARestartHarmsNobody(t *testing.T) {
	modes(t, "stock off prefer", func(t *testing.T, n *network) {
		p := n.newPhone().attach(n.legacyGNB())
		n.restart()
		a := n.legacyGNB()
		heir := n.newPhone().attach(a).idle()
		if !reflect.DeepEqual(p.named(), heir.named()) {
			t.Fatal("the two do not have the same 5G-S-TMSI")
		}
		expect(t, "the phone", p.initial(a, must(p.PowerOn()), nil, nil), "registered")
		expect(t, "the other subscriber", heir.requestService(a), "service accepted")
	})
}

func (n *network) restart() {
	n.t.Helper()
	if err := errors.Join(n.amf().Stop(), n.amf().Start(n.t.Context())); err != nil {
		n.t.Fatal(err)
	}
}

// It sets nasue.Bearer, and so runs alone.
func TestNon3GPPAccessIsServedUnderEveryPolicy(t *testing.T) {
	plmn, id := ngapmsg.PLMN(deploy.PLMN), ngapmsg.Bits(135, 32)
	tngf := ngapType.GlobalRANNodeIDExtIEs{Id: ngapType.ProtocolIEID{Value: ngapType.ProtocolIEIDGlobalTNGFID}}
	tngf.Value = ngapType.GlobalRANNodeIDExtIEsValue{
		Present:      ngapType.GlobalRANNodeIDExtIEsPresentGlobalTNGFID,
		GlobalTNGFID: &ngapType.GlobalTNGFID{PLMNIdentity: plmn, TNGFID: ngapType.TNGFID{Present: ngapType.TNGFIDPresentTNGFID, TNGFID: &id}},
	}
	nodes := map[string]*ngapType.GlobalRANNodeID{
		"N3IWF": {Present: ngapType.GlobalRANNodeIDPresentGlobalN3IWFID, GlobalN3IWFID: &ngapType.GlobalN3IWFID{
			PLMNIdentity: plmn, N3IWFID: ngapType.N3IWFID{Present: ngapType.N3IWFIDPresentN3IWFID, N3IWFID: new(ngapmsg.Bits(135, 16))},
		}},
		"TNGF": {Present: ngapType.GlobalRANNodeIDPresentChoiceExtensions,
			ChoiceExtensions: &ngapType.ProtocolIESingleContainerGlobalRANNodeIDExtIEs{GlobalRANNodeIDExtIEs: &tngf}},
	}
	for _, mode := range []string{"stock", "off", "prefer", "require"} {
		n := newNetwork(t, mode)
		for name, node := range nodes {
			n.run(mode+"/"+name, func(t *testing.T, n *network) { testNon3GPP(t, n, node) })
		}
	}
}

func testNon3GPP(t *testing.T, n *network, node *ngapType.GlobalRANNodeID) {
	cellular := n.newPhone().defended().attach(n.defendingGNB(0))
	nasue.Bearer = security.BearerNon3GPP
	defer func() { nasue.Bearer = security.Bearer3GPP }()

	r := dial(t, n.amf())
	areas := ie[ngapType.SupportedTAList](must(ngapmsg.SetupRequest(n.Keys.GNBs[0].ID, "any", 1)))
	expect(t, "NG Setup", describe(r.ask(must(ngapmsg.Encode[ngapType.NGSetupRequest](rej, node, areas, ngapmsg.Ignore(&ngapType.PagingDRX{}))))), "NGSetupResponse")
	p := cellular.twin()
	p.offers, r.id = false, cellular.r.id
	p.location = &ngapType.UserLocationInformation{
		Present:                      ngapType.UserLocationInformationPresentUserLocationInformationN3IWF,
		UserLocationInformationN3IWF: &ngapType.UserLocationInformationN3IWF{IPAddress: ngapConvert.IPAddressToNgap("127.0.0.1", ""), PortNumber: ngapConvert.PortNumberToNgap(500)},
	}
	p.attach(r)
	expect(t, "from idle", p.idle().requestService(r), "service accepted")
	expect(t, "the same subscriber at its gNB", cellular.ask(must(cellular.ConnectedServiceRequest())), "service accepted")
}
