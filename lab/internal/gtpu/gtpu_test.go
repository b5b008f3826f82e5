package gtpu

import (
	"bytes"
	"encoding/hex"
	"net/netip"
	"reflect"
	"testing"
)

var echo = Echo{
	Source: netip.MustParseAddr("10.60.0.1"), Destination: netip.MustParseAddr("192.0.2.1"),
	ID: 1, Sequence: 2, Data: []byte("odd"),
}

func TestWireFormat(t *testing.T) {
	const want = "34ff0027" + "00000007" + "00000085" + "01100100" + // GTP-U, PDU Session Container
		"4500001f0000400040016ea00a3c0001c0000201" + "08002498000100026f6464"
	got := Packet{TEID: 7, Uplink: true, QFI: 1, Payload: echo.Encode()}.Encode()
	if hex.EncodeToString(got) != want {
		t.Errorf("got  %x\nwant %s", got, want)
	}
}

func TestEndMarker(t *testing.T) {
	marker := Packet{TEID: 7, EndMarker: true}
	if got := hex.EncodeToString(marker.Encode()); got != "30fe000000000007" {
		t.Errorf("it is encoded as %s", got)
	}
	for _, datagram := range []string{"30fe000000000007", "34fe0008000000070000008501000100"} {
		b, _ := hex.DecodeString(datagram)
		if got, err := Decode(b); err != nil || !reflect.DeepEqual(got, marker) {
			t.Errorf("%s gave %+v, %v", datagram, got, err)
		}
	}
}

func TestDecodeSkipsOtherHeaders(t *testing.T) {
	for datagram, want := range map[string]Packet{
		"30ff000100000007aa":                         {TEID: 7, Payload: []byte{0xaa}},
		"32ff00050000000700010085aa":                 {TEID: 7, Payload: []byte{0xaa}}, // a sequence number, no extension
		"34ff000d00000007000000400108688501000500aa": {TEID: 7, QFI: 5, Payload: []byte{0xaa}},
	} {
		b, _ := hex.DecodeString(datagram)
		if got, err := Decode(b); err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("%s gave %+v, %v", datagram, got, err)
		}
	}
}

func TestDamageIsNoticed(t *testing.T) {
	packet := echo.Encode()
	for bit := range 8 * len(packet) {
		damaged := bytes.Clone(packet)
		damaged[bit/8] ^= 1 << (bit % 8)
		if _, err := DecodeEcho(damaged); err == nil {
			t.Errorf("bit %d of the echo can be flipped", bit)
		}
	}
	datagram := Packet{Payload: packet}.Encode()
	for n := range datagram {
		if _, err := Decode(datagram[:n]); err == nil {
			t.Errorf("the first %d bytes pass for a G-PDU", n)
		}
	}
}

func FuzzDecode(f *testing.F) {
	f.Add(Packet{TEID: 7, Uplink: true, QFI: 1, Payload: echo.Answer().Encode()}.Encode())
	f.Fuzz(func(t *testing.T, datagram []byte) {
		packet, err := Decode(datagram)
		if err != nil || len(datagram) > 60000 {
			return
		}
		if again, err := Decode(packet.Encode()); err != nil || !reflect.DeepEqual(again, packet) {
			t.Errorf("%+v comes back as %+v, %v", packet, again, err)
		}
		if echo, err := DecodeEcho(packet.Payload); err == nil {
			if again, err := DecodeEcho(echo.Encode()); err != nil || !reflect.DeepEqual(again, echo) {
				t.Errorf("%+v comes back as %+v, %v", echo, again, err)
			}
		}
	})
}
