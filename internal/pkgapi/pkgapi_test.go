package pkgapi

import (
	"bytes"
	"crypto/ed25519"
	"crypto/rand"
	"encoding/json"
	"slices"
	"testing"

	"github.com/free5gc/amf/cellproof/protocol/hibs"
	"github.com/free5gc/amf/cellproof/protocol/ident"
)

func TestRequestIsAsDocumented(t *testing.T) {
	key := ed25519.NewKeyFromSeed(make([]byte, ed25519.SeedSize))
	claim := Claim{ident.PLMN{0x00, 0x11, 0x00}, ident.AMF{0xca, 0xfe, 0x00}, [32]byte{1}, hibs.Point{2}}
	request := claim.Sign(key)
	documented := slices.Concat([]byte("cellproof/v1 pkg amf key request\x00\x00\x11\x00\xca\xfe\x00"), claim.Challenge[:], claim.Share[:])
	if !ed25519.Verify(key.Public().(ed25519.PublicKey), documented, request.Signature) {
		t.Error("the signature is on other bytes")
	}
	text, err := json.Marshal(request)
	if err != nil || !bytes.HasPrefix(text, []byte(`{"plmnId":{"mcc":"001","mnc":"001"},"amfId":"cafe00","challenge":"AQAA`)) {
		t.Errorf("got %s, %v", text, err)
	}
}

func FuzzResponseThatParsesEncodesTheSame(f *testing.F) {
	key, err := hibs.GenerateRootKey(rand.Reader, ident.PLMN{}, 1, 1)
	if err != nil {
		f.Fatal(err)
	}
	seed, _ := json.Marshal(Answer{Root: key.Root(), Endorsements: []hibs.Endorsement{{Root: key.Root()}}}.Response())
	f.Add(seed)
	f.Fuzz(func(t *testing.T, text []byte) {
		var r KeyResponse
		if json.Unmarshal(text, &r) != nil {
			return
		}
		if a, err := r.Answer(); err == nil {
			again := a.Response()
			if !bytes.Equal(again.Root, r.Root) || !bytes.Equal(again.Grant, r.Grant) || !slices.EqualFunc(again.Endorsements, r.Endorsements, bytes.Equal) {
				t.Errorf("got %+v", again)
			}
		}
	})
}
