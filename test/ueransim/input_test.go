package ueransim

import (
	"encoding/binary"
	"encoding/hex"
	"math/rand/v2"
	"net"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/free5gc/amf/cellproof/test/ueransim/internal/network"
)

func TestUERANSIMInput(t *testing.T) {
	needs(t)
	scenario(t, "without-the-section-both-are-stock", options{Policy: "prefer", Tapped: true}, func(t *testing.T, n *network.Network) {
		gnb := n.StartGNBs(build{Bare: true})[siteA]
		heard := eavesdrop(n, siteA)
		ue := n.StartUE(0, build{Bare: true})
		for _, node := range []*network.Node{gnb.Node, ue.Node} {
			output, _ := node.TryCLI("protection")
			equal(t, "answer", output, "ERROR: Command not recognized: protection")
			equal(t, "lines from Cellproof", node.Count("cellproof]"), 0)
		}
		const ipv4 = 0x45
		equal(t, "packets are in the clear", slices.ContainsFunc(heard(), func(m message) bool {
			return m.Name == network.UserPacket && m.Data[0] == ipv4
		}), true)
	})

	scenario(t, "bad-settings-name-their-cause", options{}, func(t *testing.T, n *network.Network) {
		library := func(name, source string) string {
			file := filepath.Join(n.Dir, name)
			if err := os.WriteFile(file+".c", []byte(source), 0o600); err != nil {
				t.Fatal(err)
			}
			n.Run("cc", "-shared", "-fPIC", "-o", file+".so", file+".c")
			return file + ".so"
		}
		refuses := func(node *network.Node, cause string) {
			t.Helper()
			equal(t, "exit status", node.AwaitExit(), 1)
			node.AwaitLog(cause)
		}
		for cause, section := range map[string]keys{
			"cannot load libcellproof":  {"library": "missing.so"},
			"is not libcellproof":       {"library": library("other", "int other;")},
			"has ABI version 99":        {"library": library("newer", "int cellproof_abi_version(void) { return 99; }")},
			`unknown key "positoin"`:    {"positoin": 1},
			"position must be [x, y, z": {"position": []int{1, 2}},
			"cellproof.baron.policy":    {"baron": keys{"policy": "%s%n"}},
		} {
			refuses(n.LaunchGNB(siteA, build{Section: section}).Node, cause)
			refuses(n.LaunchUE(0, build{Section: section}).Node, cause)
		}
		for cause, section := range map[string]keys{
			"handover.hysteresis must be a number": {"handover": keys{"hysteresis": -1}},
			"test.keylog is not a known key":       {"test": keys{"keylog": "x"}},
			"test.handoverCommand must be one of":  {"test": keys{"handoverCommand": "drop"}},
			"warning is empty":                     {"warning": nil},
			"warning must be 1 to 82 printable":    {"warning": "two\nlines"},
			"has the same PCI":                     {"neighbours": []keys{{"nci": 0x1000 + network.PCICount}}},
			"but this is gNB":                      {"credential": n.GNBs[siteB].Credential},
		} {
			refuses(n.LaunchGNB(siteA, build{Section: section}).Node, cause)
		}
	})

	scenario(t, "bad-commands-name-their-cause", options{}, func(t *testing.T, n *network.Network) {
		gnbs, ue := connected(n)
		gnb := gnbs[siteA]
		for _, c := range []struct {
			node           *network.Node
			command, cause string
		}{
			{gnb.Node, "handover", "Usage: handover <ue-id|all>"},
			{gnb.Node, "handover all x2 0x2000", "n2 or xn"},
			{gnb.Node, "handover all n2 0x70", "not in cellproof.neighbours"},
			{gnb.Node, "handover 77 n2 0x2000", "No UE has the ID 77"},
			{gnb.Node, "ue-release 77", "No UE has the ID 77"},
			{gnb.Node, "ue-protection %s%n", "'%s%n' is not a number"},
			{ue.Node, "move 1 2 99999999999999999999", "is not a number"},
		} {
			if output, err := c.node.TryCLI(c.command); err == nil || !strings.Contains(output, c.cause) {
				t.Errorf("%s: got %q, %v", c.command, output, err)
			}
		}
		equal(t, "commands lists ours", strings.Contains(ue.CLI("commands"), "move <x> <y> <z>"), true)
		servedBy(t, ue, gnb)
	})

	scenario(t, "noise-on-the-radio-and-N3-crashes-nobody", options{}, func(t *testing.T, n *network.Network) {
		gnbs, ue := connected(n)
		random := rand.New(rand.NewPCG(1, 2))

		// As a terminal towards a real cell.
		terminal, err := net.Dial("udp", gnbs[siteA].Address+":4997")
		if err != nil {
			t.Fatal(err)
		}
		defer terminal.Close() //nolint:errcheck // datagrams
		makeNoise(random, rlsFrame(network.RLSHeartbeat, make([]byte, 12)), func(b []byte) { _, _ = terminal.Write(b) })

		// As a cell towards the UE, whose heartbeat gives its address away.
		cell, err := net.ListenPacket("udp", network.RogueAddress+":4997")
		if err != nil {
			t.Fatal(err)
		}
		defer cell.Close() //nolint:errcheck // datagrams
		_, listener, err := cell.ReadFrom(make([]byte, 64))
		if err != nil {
			t.Fatal(err)
		}
		weak := []byte{0xff, 0xff, 0xff, 0x9c} // -100 dBm
		makeNoise(random, rlsFrame(network.RLSHeartbeatAck, weak), func(b []byte) { _, _ = cell.WriteTo(b, listener) })

		// As a UPF.
		n3, err := net.Dial("udp", gnbs[siteA].Address+":2152")
		if err != nil {
			t.Fatal(err)
		}
		defer n3.Close() //nolint:errcheck // datagrams
		for i := range 200 {
			_, _ = n3.Write(append([]byte{0x28 + byte(i%16)}, noise(random, 30)...))
		}
		servedBy(t, ue, gnbs[siteA])

		gnbs[siteA].AwaitEvents("dropped", 100)
		ue.AwaitEvents("dropped", 100)
		handOver(t, n, ue, gnbs[siteA], "xn", gnbs[siteB])
		t.Logf("the gNB dropped %d frames and the UE %d", gnbs[siteA].Events("dropped"), ue.Events("dropped"))
	})

	// Without defences, all that a rogue says reaches UERANSIM's NAS.
	scenario(t, "NAS-from-a-rogue-crashes-no-UE", options{Policy: "off"}, func(t *testing.T, n *network.Network) {
		random := rand.New(rand.NewPCG(3, 4))
		// An Authentication Result for which no authentication ran.
		messages := []string{"7e005a0000040300000438020000"}
		for range 200 {
			const firstMM, lastMM = 0x41, 0x68 // TS 24.501 §9.7
			message := append([]byte{0x7e, 0, byte(firstMM + random.IntN(lastMM-firstMM+1))}, noise(random, 24)...)
			if random.IntN(4) == 0 { // under a security header
				message = append([]byte{0x7e, byte(1 + random.IntN(4)), 0, 0, 0, 0, 0}, message[random.IntN(3):]...)
			}
			messages = append(messages, hex.EncodeToString(message))
		}
		const authenticationReject = "7e0058"
		messages = slices.DeleteFunc(messages, func(m string) bool { return strings.HasPrefix(m, authenticationReject) })
		n.StartRogue(0x9000, lurking, keys{"nasToUe": append(messages, authenticationReject)})

		ue := n.LaunchUE(0, build{})
		ue.AwaitLog("Authentication Reject received")
		t.Logf("of %d messages, the UE ignored %d as malformed", len(messages), ue.Count("Malformed NAS message"))
	})
}

// rlsFrame has version 3.3.0 and a fixed sender.
func rlsFrame(kind byte, body []byte) []byte {
	return append([]byte{3, 3, 3, 0, kind, 1, 2, 3, 4, 5, 6, 7, 8}, body...)
}

// noise returns fewer than limit bytes. Small ones are common, to pass for lengths.
func noise(random *rand.Rand, limit int) []byte {
	data := make([]byte, random.IntN(limit))
	for i := range data {
		data[i] = byte(random.Uint32()) >> (6 * random.IntN(2))
	}
	return data
}

// makeNoise sends well-framed random bytes on each channel, keeping in touch with hello.
func makeNoise(random *rand.Rand, hello []byte, send func([]byte)) {
	const frames, rlsRRC = 4000, 1
	channels := []uint32{0, 1, 2, 3, 4, 5, 6, 7, 7, 7, 0x80, 0x81, 1 << 31}
	for i := range frames {
		if i%20 == 0 {
			send(hello)
			time.Sleep(5 * time.Millisecond)
		}
		data := noise(random, 60)
		body := []byte{rlsRRC + byte(random.IntN(8)/7), 0, 0, 0, 0}
		body = binary.BigEndian.AppendUint32(body, channels[random.IntN(len(channels))])
		body = binary.BigEndian.AppendUint32(body, uint32(len(data)))
		send(rlsFrame(network.RLSTransmission, append(body, data...)))
	}
}
