package nasue

import (
	"bytes"
	"encoding/hex"
	"net/netip"
	"os"
	"strings"
	"testing"

	"github.com/free5gc/ngap"
	"github.com/free5gc/ngap/ngapType"
)

// recording is N2 between UERANSIM v3.3.0 and free5GC's AMF v1.4.5.
func recording(t testing.TB) (pdus []*ngapType.NGAPPDU) {
	text, err := os.ReadFile("../../../test/testdata/registration.ngap.txt")
	check(t, err)
	for line := range strings.Lines(string(text)) {
		pdu, err := ngap.Decoder(unhex(t, strings.Fields(line)[1]))
		check(t, err)
		pdus = append(pdus, pdu)
	}
	return pdus
}

// nasIn returns the NAS PDU in an NGAP message.
func nasIn(t testing.TB, pdu *ngapType.NGAPPDU) []byte {
	var found *ngapType.NASPDU
	switch m := pdu.InitiatingMessage.Value; {
	case m.DownlinkNASTransport != nil:
		found = m.DownlinkNASTransport.ProtocolIEs.List[2].Value.NASPDU
	case m.UplinkNASTransport != nil:
		found = m.UplinkNASTransport.ProtocolIEs.List[2].Value.NASPDU
	case m.InitialContextSetupRequest != nil:
		ies := m.InitialContextSetupRequest.ProtocolIEs.List
		found = ies[len(ies)-1].Value.NASPDU
	case m.PDUSessionResourceSetupRequest != nil:
		found = m.PDUSessionResourceSetupRequest.ProtocolIEs.List[2].Value.PDUSessionResourceSetupListSUReq.List[0].PDUSessionNASPDU
	default:
		t.Fatal("the recorded message has no NAS PDU")
	}
	return found.Value
}

func TestRecordedNetworkGivesTheRecordedKeys(t *testing.T) {
	pdus := recording(t)
	u := newUE(t, nil)
	// The recorded Security Mode Command replays UERANSIM's capabilities.
	u.capabilities = []byte{0xf0, 0xf0, 0xf0, 0xf0}
	request, err := u.Register(false)
	check(t, err)
	if want := pdus[2].InitiatingMessage.Value.InitialUEMessage.ProtocolIEs.List[1].Value.NASPDU.Value; !bytes.Equal(request, want) {
		t.Errorf("Registration Request is %x, recorded %x", request, []byte(want))
	}
	if got, want := receive(t, u, nasIn(t, pdus[3]), None).Replies[0], nasIn(t, pdus[4]); !bytes.Equal(got, want) {
		t.Errorf("Authentication Response is %x, recorded %x", got, want)
	}
	const want = "b3dbd5a6fb267f1d6c737411c9c30f087f86b28a8b7ed678b8f481653f6f7b0c"
	if got := receive(t, u, nasIn(t, pdus[5]), None).KAMF; got == nil || hex.EncodeToString(got[:]) != want {
		t.Fatalf("K_AMF is %x, want %s", got, want)
	}
	if got, want := receive(t, u, nasIn(t, pdus[7]), Registered).Replies[0], nasIn(t, pdus[9]); !bytes.Equal(got, want) {
		t.Errorf("Registration Complete is %x, recorded %x", got, want)
	}
	if stmsi, _ := u.STMSI(); stmsi != [6]byte{0xfe, 0, 0, 0, 0, 1} {
		t.Errorf("5G-S-TMSI is %x", stmsi)
	}
	if replies := receive(t, u, nasIn(t, pdus[10]), None).Replies; len(replies) != 0 {
		t.Error("the UE answered a configuration update that asked for no answer")
	}
	if got := receive(t, u, nasIn(t, pdus[12]), SessionUp).Address; got != netip.MustParseAddr("10.60.0.1") {
		t.Errorf("the session's address is %v", got)
	}
}
