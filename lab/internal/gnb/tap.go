package gnb

import (
	"encoding/binary"

	"github.com/free5gc/ngap/ngapType"

	"github.com/free5gc/amf/cellproof/lab/internal/rrc"
	"github.com/free5gc/amf/cellproof/lab/internal/transfer"
)

// XnUplinks returns the sessions' uplink tunnels in the payload of an Xn Handover
// Request. They tell an observer whose handover it is.
func XnUplinks(payload []byte) (tunnels []transfer.Tunnel) {
	for _, s := range rrc.Unpack[xnSession](payload[min(binary.Size(xnContext{}), len(payload)):]) {
		tunnels = append(tunnels, s.Uplink.unpack())
	}
	return tunnels
}

// STMSI returns a paged identity as a UE holds it.
func STMSI(id *ngapType.FiveGSTMSI) []byte { return packSTMSI(id) }
