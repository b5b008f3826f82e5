// Package test has the tests that span several trees.
package test

import (
	"bytes"
	"crypto/ed25519"
	"encoding/hex"
	"fmt"
	"os"
	"regexp"
	"testing"

	"github.com/free5gc/ngap"
	"github.com/free5gc/ngap/ngapType"

	"github.com/free5gc/amf/cellproof/internal/ngapie"
	"github.com/free5gc/amf/cellproof/internal/testtool"
	"github.com/free5gc/amf/cellproof/internal/transcript"
	"github.com/free5gc/amf/cellproof/protocol/askey"
	"github.com/free5gc/amf/cellproof/protocol/baron"
	"github.com/free5gc/amf/cellproof/protocol/channel"
	"github.com/free5gc/amf/cellproof/protocol/ident"
	"github.com/free5gc/amf/cellproof/protocol/pdcp"
	"github.com/free5gc/amf/cellproof/protocol/policy"
	"github.com/free5gc/amf/cellproof/protocol/wire"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

var recordedKAMF = askey.KAMF(must(hex.DecodeString("b3dbd5a6fb267f1d6c737411c9c30f087f86b28a8b7ed678b8f481653f6f7b0c")))

func sixteen(b byte) [16]byte { return [16]byte(bytes.Repeat([]byte{b}, 16)) }

func TestOurKeyCodeGivesTheRecordedKGNB(t *testing.T) {
	setup := must(ngap.Decoder(testtool.Recording(t)[7])).InitiatingMessage.Value.InitialContextSetupRequest
	for _, ie := range setup.ProtocolIEs.List {
		if ie.Id.Value == ngapType.ProtocolIEIDSecurityKey {
			if got := recordedKAMF.InitialKey(0); !bytes.Equal(got[:], ie.Value.SecurityKey.Value.Bytes) {
				t.Errorf("K_gNB is %x, and the recording has %x", got, ie.Value.SecurityKey.Value.Bytes)
			}
			return
		}
	}
	t.Error("the recording has no Security Key")
}

func TestTheDocumentedVectors(t *testing.T) {
	gnb := ident.GNB{PLMN: must(ident.NewPLMN("208", "93")), ID: 2, Bits: 24}
	cell, t1, t2, challenge, recovery := gnb.Cell(0), sixteen(0x11), sixteen(0x22), sixteen(0x33), sixteen(0x44)
	chain := askey.NewChain(recordedKAMF, 0)
	horizontal := must(chain.Handover(0, 2, 632628)).Key
	core, source := baron.CoreKey(recordedKAMF), baron.SourceKey(chain.Key)
	ue, amf := channel.New(recordedKAMF), channel.New(recordedKAMF)
	requests := wire.KeyRequest{Cell: cell, Share: [32]byte(bytes.Repeat([]byte{0x66}, 32))}.Append(nil)
	signature := ed25519.Sign(ed25519.NewKeyFromSeed(bytes.Repeat([]byte{0x55}, 32)), wire.KeyRequestTranscript(gnb, challenge, 1, requests))
	offer := (&wire.Container{Defences: 0x3f}).Marshal()

	ours := []struct {
		name  string
		value any
	}{
		{"kgnb", chain.Key},
		{"nh2", recordedKAMF.NextHop(recordedKAMF.NextHop(chain.Key))},
		{"horizontal", horizontal},
		{"vertical", must(chain.Handover(2, 2, 632628)).Key},
		{"mixed", horizontal.Mix(t1, t2)},
		{"mixed-t1-only", horizontal.Mix(t1, askey.Nonce{})},
		{"n2-token", core.HandoverToken(cell, challenge, recovery)},
		{"xn-token", source.HandoverToken(cell, challenge, recovery)},
		{"access-token", core.AccessToken(cell, challenge, 3)},
		{"recovery-proof", source.RecoveryProof(cell, recovery)},
		{"recovery-answer", source.RecoveryAnswer(cell, recovery)},
		{"announce", ue.Sign(channel.Announce, &wire.Container{Defences: 0x3f}, nil)},
		{"sealed-t2", ue.SealT2(cell, t2)},
		{"access", ue.Sign(channel.Access, &wire.Container{Defences: 0x3f, Cell: cell, Challenge: challenge}, []byte{0x7e, 0, 0x4c})},
		{"confirm", amf.Sign(channel.Confirm, &wire.Container{Defences: 0x1b}, nil)},
		{"sealed-t1", amf.SealT1(cell, policy.Nonces, t1, t2)},
		{"command", amf.Sign(channel.Command, &wire.Container{Defences: policy.Mechanism1, Cell: cell, Hop: 2, Recovery: recovery}, nil)},
		{"frame", must(pdcp.New(chain.Key, pdcp.UE).Seal(1, []byte("ping")))},
		{"key-request", (&wire.Container{Sequence: 1, Signature: signature, KeyRequests: requests}).Marshal()},
		{"with-ie", must(ngapie.Add(testtool.Recording(t)[8], offer))},
		{"private", ngapie.Private(offer)},
	}
	documented := regexp.MustCompile(`(?m)^    ([a-z0-9-]+) +([0-9a-f]{24,})$`).FindAllStringSubmatch(string(must(os.ReadFile("../docs/wire-format.md"))), -1)
	if len(documented) != len(ours) {
		t.Fatalf("the page has %d vectors, and the test %d", len(documented), len(ours))
	}
	for i, v := range ours {
		if got := fmt.Sprintf("%x", v.value); v.name != documented[i][1] || got != documented[i][2] {
			t.Errorf("%s is %s, and the page has %s %s", v.name, got, documented[i][1], documented[i][2])
		}
	}
}

func TestTheDocumentedVectorsOfTheFeatures(t *testing.T) {
	var exchange transcript.Transcript
	exchange.Add((&wire.Container{Defences: 0x3f}).Marshal(), []byte{0x7e, 0, 0x4c})
	salted := must(askey.NewChain(recordedKAMF, 0).Handover(0, 2, 632628)).Key.Salted(sixteen(0x77))
	page := must(os.ReadFile("../docs/wire-format.md"))
	for _, value := range [][]byte{salted[:], exchange.With(0, []byte{0x7e, 0, 0x4d, 0x0a})} {
		if !bytes.Contains(page, fmt.Appendf(nil, "`%x`", value)) {
			t.Errorf("the page lacks %x", value)
		}
	}
}
