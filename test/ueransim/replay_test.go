package ueransim

import (
	"bytes"
	"encoding/hex"
	"slices"
	"testing"
	"time"

	"github.com/free5gc/ngap/ngapType"

	"github.com/free5gc/amf/cellproof/internal/naspdu"
	"github.com/free5gc/amf/cellproof/internal/ngapie"
	"github.com/free5gc/amf/cellproof/test/ueransim/internal/network"
)

func nasIn(pdu []byte) []byte { return ngapie.FindOctets(pdu, uint16(ngapType.ProtocolIEIDNASPDU)) }

// UERANSIM's NAS takes a recorded Security Mode Command again. Each answer moves its
// uplink COUNT on, and the 256th has the sequence number of the first K_gNB.
func TestUERANSIMReplayingRogue(t *testing.T) {
	needs(t)
	const answers = "Security Mode Command received"
	ambush := func(n *network.Network, times int, conduct keys) (cell *network.GNB, ue *network.UE) {
		cell = n.StartGNBs(build{})[siteA]
		// The command travels in the clear on the air too; N2 spares decoding RRC.
		heard := n.Tap.Record(func(m message) bool {
			return m.Name == "DownlinkNASTransport" && naspdu.IsSecurityModeCommand(nasIn(m.Data))
		})
		ue = n.StartUE(0, build{})
		conduct["nasToUe"] = slices.Repeat([]string{hex.EncodeToString(nasIn(heard()[0].Data))}, times)
		rogue := relay(n, ue, cell, conduct)
		release(n, ue, cell)
		ue.Ping(100 * time.Millisecond)
		rogue.AwaitLog("caught-access")
		return cell, ue
	}
	const illegalUE = 3 // TS 24.501 §9.11.3.2
	scenario(t, "gets-nothing-to-nas", options{Tapped: true}, func(t *testing.T, n *network.Network) {
		cell, ue := ambush(n, 20, keys{"rejectCause": illegalUE})
		t.Log(ue.AwaitLog("rogue-detected"))
		ue.AwaitService()
		servedBy(t, ue, cell)
		equal(t, "USIM usable", ue.Status().SIMGood, true)
		equal(t, "Security Mode Commands that reached NAS", ue.Count(answers), 1)
	})
	scenario(t, "undefended", options{Policy: "off", Tapped: true}, func(t *testing.T, n *network.Network) {
		_, ue := ambush(n, 20, keys{"rejectCause": illegalUE})
		n.Await("the UE to give up its USIM", func() bool { return !ue.Status().SIMGood })
		equal(t, "Security Mode Commands that reached NAS", ue.Count(answers), 21)
	})
}

// The tap is a relay that swaps the UE's first message for its recorded
// registration, lets a real AKA run, and drops the Security Mode Complete.
func TestUERANSIMRelayOfAKA(t *testing.T) {
	needs(t)
	plainPings := func(n *network.Network) (plain int, ue *network.UE) {
		cell := n.StartGNBs(build{})[siteA]
		heard := n.Tap.Record(func(m message) bool { return m.Name == "RRCSetupComplete" })
		ue = n.StartUE(0, build{})
		registration := heard()[0].Data
		release(n, ue, cell)
		user := n.Tap.Record(func(m message) bool { return m.Name == network.UserPacket && m.Uplink })
		n.Tap.Tamper(func(m message, deliver func([]byte)) {
			switch m.Name {
			case "RRCSetupComplete":
				deliver(registration)
			case "UplinkNASTransport":
				// An edit of cleartext NAS, which a relay can make on the air.
				pdu := bytes.Clone(m.Data)
				if nas := nasIn(pdu); naspdu.Header(nas) == naspdu.Ciphered {
					clear(nas[copy(nas, nas[7:]):]) // the security header goes, under NEA0
				} else if naspdu.Header(nas) == naspdu.Complete {
					return
				}
				deliver(pdu)
			default:
				deliver(m.Data)
			}
		})
		for range 6 {
			ue.Ping(300*time.Millisecond, 0xaa)
		}
		n.Tap.Tamper(nil)
		for _, m := range user() {
			if bytes.Contains(m.Data, bytes.Repeat([]byte{0xaa}, 16)) {
				plain++
			}
		}
		return plain, ue
	}
	scenario(t, "gets-no-packet-and-costs-no-context", options{Tapped: true}, func(t *testing.T, n *network.Network) {
		plain, ue := plainPings(n)
		equal(t, "pings in the clear", plain, 0)
		ue.AwaitService()
		equal(t, "authentications", ue.Count("Security Mode Command received"), 1)
	})
	scenario(t, "undefended", options{Policy: "off", Tapped: true}, func(t *testing.T, n *network.Network) {
		// The host holds its packets until a Service Accept, so the relay gains only this.
		_, ue := plainPings(n)
		equal(t, "the UE's context was replaced", ue.Count("Security Mode Command received") > 1, true)
	})
}
