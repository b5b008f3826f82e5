package core

import (
	"context"
	"encoding/hex"
	"errors"
	"fmt"
	"math/rand/v2"
	"net/http"
	"net/netip"
	"path"
	"syscall"
	"testing"

	"github.com/free5gc/nas"
	"github.com/free5gc/nas/nasConvert"
	"github.com/free5gc/openapi/ausf/UEAuthentication"
	"github.com/free5gc/openapi/models"
	"github.com/free5gc/openapi/nrf/NFManagement"

	"github.com/free5gc/amf/cellproof/lab/internal/naskey"
	"github.com/free5gc/amf/cellproof/lab/internal/nastest"
	"github.com/free5gc/amf/cellproof/lab/internal/nasue"
	"github.com/free5gc/amf/cellproof/protocol/ident"
	"github.com/free5gc/amf/cellproof/protocol/snaka"
)

// The tests play the AMF with the generated clients that free5GC's AMF uses.

var (
	ctx  = context.Background()
	home = ident.PLMN{0x02, 0xf8, 0x39}
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func subscriber(plmn ident.PLMN, n int) Subscriber {
	return Subscriber{SUPI: fmt.Sprintf("imsi-%s%s%09d", plmn.MCC(), plmn.MNC(), n), K: [16]byte{1, byte(n)}, OPc: [16]byte{2}}
}

// onFreeAddress calls listen with loopback addresses until one is not in use.
func onFreeAddress[T any](t *testing.T, listen func(netip.Addr) (T, error)) T {
	for attempt := 0; ; attempt++ {
		value, err := listen(netip.AddrFrom4([4]byte{127, 250, byte(rand.N(256)), byte(1 + rand.N(254))}))
		if err == nil {
			return value
		}
		if !errors.Is(err, syscall.EADDRINUSE) || attempt == 10 {
			t.Fatal(err)
		}
	}
}

func start(t *testing.T, plmn ident.PLMN, subscribers ...Subscriber) *Core {
	c := onFreeAddress(t, func(addr netip.Addr) (*Core, error) {
		return Start(Config{Addr: addr, PLMN: plmn, Subscribers: subscribers})
	})
	t.Cleanup(func() {
		if err := c.Close(); err != nil {
			t.Error(err)
		}
	})
	return c
}

// newUE returns s's UE, which hears the given network.
func newUE(c *Core, s Subscriber, hears ident.PLMN) *nasue.UE {
	_, homeKey := c.HomeNetworkKey()
	return newUEOf(c.config.PLMN, homeKey, s, hears)
}

func newUEOf(home ident.PLMN, homeKey []byte, s Subscriber, hears ident.PLMN) *nasue.UE {
	config := nasue.Config{SUPI: s.SUPI, K: s.K, OPc: s.OPc, SQN: s.SQN, Home: home, HomeKeyID: homeKeyID, HomeKey: homeKey}
	if s.BoundAKA {
		config.Challenge = func(rand [16]byte) [16]byte { return snaka.Bind(hears.ServingNetworkName(), rand) }
	}
	ue := must(nasue.New(config))
	ue.SetServing(hears)
	return ue
}

// seaf is the AMF's part in one UE's authentication.
type seaf struct {
	t            *testing.T
	ctx          context.Context // with the access token, if any
	ausf         *UEAuthentication.DefaultApiService
	ue           *nasue.UE
	name, suci   string
	capabilities []byte
	id, rand     string
}

func newSEAF(t *testing.T, c *Core, ue *nasue.UE, network ident.PLMN) *seaf {
	return newSEAFAt(ctx, t, c.root, ue, network)
}

func newSEAFAt(ctx context.Context, t *testing.T, ausf string, ue *nasue.UE, network ident.PLMN) *seaf {
	config := UEAuthentication.NewConfiguration()
	config.SetBasePath(ausf)
	request := nastest.Decode(t, must(ue.Register(false))).RegistrationRequest
	suci, _ := nasConvert.SuciToString(request.MobileIdentity5GS.Buffer)
	return &seaf{
		t: t, ctx: ctx, ausf: UEAuthentication.NewAPIClient(config).DefaultApi, ue: ue,
		name: network.ServingNetworkName(), suci: suci, capabilities: request.UESecurityCapability.Buffer,
	}
}

func (s *seaf) ask(resync *models.ResynchronizationInfo) (*UEAuthentication.UeAuthenticationsPostResponse, error) {
	return s.ausf.UeAuthenticationsPost(s.ctx, &UEAuthentication.UeAuthenticationsPostRequest{
		AuthenticationInfo: &models.AuthenticationInfo{SupiOrSuci: s.suci, ServingNetworkName: s.name, ResynchronizationInfo: resync},
	})
}

// challenge fetches a vector, and returns the UE's answer to it.
func (s *seaf) challenge(resync *models.ResynchronizationInfo, want nasue.Event) *nas.Message {
	s.t.Helper()
	answer := must(s.ask(resync)).UeAuthenticationCtx
	av := answer.Var5gAuthData.(map[string]any)
	s.id, s.rand = path.Base(path.Dir(answer.Links["5g-aka"][0].Href)), av["rand"].(string)
	request := nastest.AuthenticationRequest(must(hex.DecodeString(s.rand)), must(hex.DecodeString(av["autn"].(string))))
	result := must(s.ue.Receive(request))
	if result.Event != want {
		s.t.Fatalf("the challenge gave %q, want %q", result.Event, want)
	}
	return nastest.Decode(s.t, result.Replies[0])
}

func (s *seaf) confirm(response *nas.Message) (models.ConfirmationDataResponse, error) {
	resStar := response.GetRES()
	answer, err := s.ausf.UeAuthenticationsAuthCtxId5gAkaConfirmationPut(s.ctx,
		&UEAuthentication.UeAuthenticationsAuthCtxId5gAkaConfirmationPutRequest{
			AuthCtxId: &s.id, ConfirmationData: &models.ConfirmationData{ResStar: hex.EncodeToString(resStar[:])},
		})
	if err != nil {
		return models.ConfirmationDataResponse{}, err
	}
	return answer.ConfirmationDataResponse, nil
}

// finish registers the UE, which proves that both ends have the same K_AMF.
func (s *seaf) finish(response *nas.Message) *nastest.Context {
	s.t.Helper()
	confirmed := must(s.confirm(response))
	if confirmed.AuthResult != models.AusfUeAuthenticationAuthResult_SUCCESS {
		s.t.Fatalf("the AUSF says %s", confirmed.AuthResult)
	}
	amf := &nastest.Context{T: s.t, KAMF: naskey.KAMF([32]byte(must(hex.DecodeString(confirmed.Kseaf))), confirmed.Supi, []byte{0, 0})}
	amf.Open(nas.SecurityHeaderTypeIntegrityProtectedAndCipheredWithNew5gNasSecurityContext,
		must(s.ue.Receive(amf.SecurityModeCommand(s.capabilities))).Replies[0])
	amf.Open(nas.SecurityHeaderTypeIntegrityProtectedAndCiphered,
		must(s.ue.Receive(amf.Protect(nastest.RegistrationAccept(1)))).Replies[0])
	return amf
}

func nrfClient(root string) *NFManagement.NFInstanceIDDocumentApiService {
	config := NFManagement.NewConfiguration()
	config.SetBasePath(root)
	return NFManagement.NewAPIClient(config).NFInstanceIDDocumentApi
}

// registerAMF registers handler as the AMF with this ID, which is also its TAC.
func registerAMF(c *Core, id string, handler http.Handler) {
	must(nrfClient(c.NRFURI()).RegisterNFInstance(ctx, &NFManagement.RegisterNFInstanceRequest{
		NfInstanceID: &id,
		NrfNfManagementNfProfile: &models.NrfNfManagementNfProfile{
			NfInstanceId: id, NfType: models.NrfNfManagementNfType_AMF,
			NfServices: []models.NrfNfManagementNfService{{ServiceName: models.ServiceName_NAMF_COMM, ApiPrefix: must(c.serve(handler))}},
			AmfInfo:    &models.NrfNfManagementAmfInfo{TaiList: []models.Tai{*tai(id)}, GuamiList: []models.Guami{*guami(id)}},
		},
	}))
}

func tai(tac string) *models.Tai {
	return &models.Tai{PlmnId: &models.PlmnId{Mcc: "208", Mnc: "93"}, Tac: tac}
}

func guami(id string) *models.Guami {
	return &models.Guami{PlmnId: &models.PlmnIdNid{Mcc: "208", Mnc: "93"}, AmfId: id}
}
