package gnb

import (
	"bytes"
	"testing"

	"github.com/free5gc/ngap/ngapType"

	"github.com/free5gc/amf/cellproof/internal/ngapmsg"
	"github.com/free5gc/amf/cellproof/protocol/prim"
)

// The sequence number takes one to three octets, and the rest is the hyper frame number.
func TestCountsOfEverySizeCrossNGAP(t *testing.T) {
	for _, count := range []uint32{0, 255, 256, 65535, 65536, 1<<snBits - 1, 1 << snBits, 1<<32 - 1} {
		status := prim.BearerCounts{Bearer: 15, Uplink: 1, Downlink: count}.Append(prim.BearerCounts{Bearer: 1, Uplink: count}.Append(nil))
		pdu, err := ngapmsg.Encode[ngapType.UplinkRANStatusTransfer](ignore, statusOf(status))
		if err != nil {
			t.Fatalf("%d: %v", count, err)
		}
		message, err := ngapmsg.Decode(pdu)
		if err != nil {
			t.Fatalf("%d: %v", count, err)
		}
		if got := readStatus(need[ngapType.RANStatusTransferTransparentContainer](message)); !bytes.Equal(got, status) {
			t.Errorf("%d: %x came back as %x", count, status, got)
		}
	}
}
