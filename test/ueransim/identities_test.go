package ueransim

import (
	"bytes"
	"slices"
	"testing"

	"github.com/free5gc/ngap/ngapType"

	"github.com/free5gc/amf/cellproof/internal/ngapie"
	"github.com/free5gc/amf/cellproof/test/ueransim/internal/network"
)

// misname flips a high bit in the last byte of an ID.
func misname(id int64) func([]byte) []byte {
	return func(pdu []byte) []byte {
		pdu = bytes.Clone(pdu)
		value := ngapie.Find(pdu, uint16(id))
		value[len(value)-1] ^= 0x40
		return pdu
	}
}

// An identity that is altered on N2 leaves the gNB, the AMF and the UE with
// different ideas of who is where. The sweep hits one only with some seeds.
func TestUERANSIMWrongIdentity(t *testing.T) {
	needs(t)
	for _, c := range []struct {
		name, flow, target string
		change             func([]byte) []byte
	}{
		{"wrong-RAN-ID", "n2", "HandoverRequestAcknowledge from gNB B", misname(ngapType.ProtocolIEIDRANUENGAPID)},
		{"wrong-AMF-ID", "mobility-registration", "InitialContextSetupResponse from gNB A", misname(ngapType.ProtocolIEIDAMFUENGAPID)},
		{"no-RAN-ID", "service-request", "InitialContextSetupResponse from gNB A", func(pdu []byte) []byte {
			const lowByteOfTheCount = 6
			return slices.Concat(pdu[:lowByteOfTheCount], []byte{1}, pdu[lowByteOfTheCount+1:])
		}},
		{"foreign-GUTI", "mobility-registration", "InitialUEMessage from gNB A", func(pdu []byte) []byte {
			return bytes.Replace(pdu, []byte{0xca, 0xfe}, []byte{0xca, 0x7e}, 1)
		}},
	} {
		scenario(t, c.name, benchOptions(), func(t *testing.T, n *network.Network) {
			f := flows[slices.IndexFunc(flows, func(f flow) bool { return f.name == c.flow })]
			sent := newBench(t, n).try(f, c.target, fault{name: "altered", hit: func(_ *bench, m message, deliver func([]byte)) {
				changed := c.change(m.Data)
				equal(t, "the message is as it was", bytes.Equal(changed, m.Data), false)
				deliver(changed)
			}})
			equal(t, "the message was reached", slices.Contains(sent, c.target), true)
		})
	}
}
