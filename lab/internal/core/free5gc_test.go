package core

import (
	"encoding/hex"
	"os"
	"testing"
	"time"

	"github.com/free5gc/openapi/models"
	"github.com/free5gc/openapi/nrf/NFManagement"
	"github.com/free5gc/openapi/oauth"
	"github.com/google/uuid"

	"github.com/free5gc/amf/cellproof/lab/internal/nasue"
	"github.com/free5gc/amf/cellproof/protocol/ident"
)

// TestFree5GCBehindTheProxy puts to a running free5GC the questions that the
// stand-in answers in authentication_test.go. docs/bound-aka.md says what it needs.
func TestFree5GCBehindTheProxy(t *testing.T) {
	nrf, ausf := os.Getenv("CELLPROOF_FREE5GC_NRF"), os.Getenv("CELLPROOF_FREE5GC_AUSF")
	if nrf == "" || ausf == "" {
		t.Skip("set CELLPROOF_FREE5GC_NRF and CELLPROOF_FREE5GC_AUSF to the API roots of a running free5GC")
	}
	const amfType = models.NrfNfManagementNfType_AMF
	id := uuid.NewString()
	must(nrfClient(nrf).RegisterNFInstance(ctx, &NFManagement.RegisterNFInstanceRequest{
		NfInstanceID: &id,
		NrfNfManagementNfProfile: &models.NrfNfManagementNfProfile{
			NfInstanceId: id, NfType: amfType, NfStatus: models.NrfNfManagementNfStatus_REGISTERED, Ipv4Addresses: []string{"127.0.0.1"},
		},
	}))
	toNRF, _, errNRF := oauth.GetTokenCtx(amfType, models.NrfNfManagementNfType_NRF, id, nrf, "nnrf-nfm")
	toAUSF, _, errAUSF := oauth.GetTokenCtx(amfType, models.NrfNfManagementNfType_AUSF, id, nrf, "nausf-auth")
	if errNRF != nil || errAUSF != nil {
		t.Fatalf("getting access tokens: %v, %v", errNRF, errAUSF)
	}
	defer func() {
		must(nrfClient(nrf).DeregisterNFInstance(toNRF, &NFManagement.DeregisterNFInstanceRequest{NfInstanceID: &id}))
	}()

	homeKey := must(hex.DecodeString("5a8d38864820197c3394b92613b20b91633cbd897119273bf8e4a6f4eec0a650"))
	for supi, bound := range map[string]bool{"imsi-208930000000001": true, "imsi-208930000000002": false} {
		t.Run(supi, func(t *testing.T) {
			s := Subscriber{
				SUPI: supi, BoundAKA: bound,
				K:   [16]byte(must(hex.DecodeString("8baf473f2f8fd09487cccbd7097c6862"))),
				OPc: [16]byte(must(hex.DecodeString("8e27b6af0e692e750f32667a3b14605d"))),
				SQN: uint64(time.Now().UnixMilli()) * sqnStep, // ahead of any earlier run
			}
			amf := newSEAFAt(toAUSF, t, ausf, newUEOf(home, homeKey, s, home), home)
			auts := amf.challenge(nil, nasue.Resynchronised).GetAuthenticationFailureParameter()
			amf.finish(amf.challenge(&models.ResynchronizationInfo{Rand: amf.rand, Auts: hex.EncodeToString(auts[:])}, nasue.None))

			other := must(ident.NewPLMN("310", "410"))
			amf = newSEAFAt(toAUSF, t, ausf, newUEOf(home, homeKey, s, other), other)
			amf.finish(amf.challenge(nil, nasue.None))

			amf = newSEAFAt(toAUSF, t, ausf, newUEOf(home, homeKey, s, home), other)
			if bound {
				amf.challenge(nil, nasue.MACFailure)
			} else if amf.challenge(nil, nasue.None).AuthenticationResponse == nil {
				t.Error("the legacy UE did not accept the false network's challenge")
			}
		})
	}
}
