package transfer

import (
	"encoding/hex"
	"net/netip"
	"testing"
)

var pairs = map[string]struct {
	build func(Tunnel) ([]byte, error)
	read  func([]byte) (Tunnel, error)
}{
	"setup request":           {SetupRequest, ReadSetupRequest},
	"setup response":          {SetupResponse, ReadSetupResponse},
	"handover acknowledge":    {HandoverRequestAcknowledge, ReadHandoverRequestAcknowledge},
	"path switch request":     {PathSwitchRequest, ReadPathSwitchRequest},
	"path switch acknowledge": {PathSwitchAcknowledge, ReadPathSwitchAcknowledge},
}

var tunnel = Tunnel{Addr: netip.MustParseAddr("127.0.0.1"), TEID: 1}

func TestTunnelsComeBack(t *testing.T) {
	for name, pair := range pairs {
		b, err := pair.build(tunnel)
		if err != nil {
			t.Fatal(err)
		}
		if got, err := pair.read(b); got != tunnel {
			t.Errorf("%s: got %v, %v", name, got, err)
		}
		if _, err := pair.read(b[:3]); err == nil {
			t.Errorf("%s: a truncated transfer was read", name)
		}
		if _, err := pair.build(Tunnel{}); err == nil {
			t.Errorf("%s: built without an address", name)
		}
	}
}

// The bytes are from test/testdata/registration.ngap.txt.
func TestRecordedTransfers(t *testing.T) {
	request, _ := hex.DecodeString("0000050082000a0c05f5e100300bebc200008b000a01f07f00000800000002" +
		"007e400a001f7f0000080000000300860001000088000700010000091c00")
	if got, err := ReadSetupRequest(request); got != (Tunnel{netip.MustParseAddr("127.0.0.8"), 2}) {
		t.Errorf("free5GC's request gave %v, %v", got, err)
	}
	if got, err := SetupResponse(tunnel); hex.EncodeToString(got) != "0003e07f000001000000010001" {
		t.Errorf("the response is %x (%v), unlike UERANSIM's", got, err)
	}
}

func FuzzRead(f *testing.F) {
	for _, pair := range pairs {
		b, _ := pair.build(tunnel)
		f.Add(b)
	}
	f.Fuzz(func(t *testing.T, b []byte) {
		for name, pair := range pairs {
			if got, err := pair.read(b); err == nil && !got.Addr.Is4() {
				t.Errorf("%s: read %v", name, got)
			}
		}
	})
}
