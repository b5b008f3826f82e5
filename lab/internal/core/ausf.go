package core

import (
	"crypto/sha256"
	"crypto/subtle"
	"encoding/hex"
	"errors"
	"net/http"
	"net/url"
	"slices"
	"sync"

	"github.com/free5gc/openapi/models"
	"github.com/google/uuid"

	"github.com/free5gc/amf/cellproof/lab/internal/eapaka"
	"github.com/free5gc/amf/cellproof/lab/internal/naskey"
)

const authenticationsPath = "/nausf-auth/v1/ue-authentications"

var (
	errMalformedVector = errors.New("the UDM sent a malformed vector")
	errNotPending      = refuse(http.StatusNotFound, "CONTEXT_NOT_FOUND", "no such authentication is pending")
)

// ausf runs 5G-AKA (TS 29.509 §5.2.2.2.2) or EAP-AKA' for the AMF, as the UDM says.
type ausf struct {
	root, udmRoot string
	client        *http.Client

	mu      sync.Mutex
	pending map[string]authentication // by context ID
	latest  map[string]string         // context ID by SUPI: one each bounds pending
}

type authentication struct {
	supi     string
	expected []byte // XRES*, or XRES in EAP-AKA'
	kseaf    [32]byte
	eap      *eapaka.Keys // nil in 5G-AKA
}

func newAUSF(root, udmRoot string, client *http.Client) *ausf {
	return &ausf{
		root: root, udmRoot: udmRoot, client: client,
		pending: map[string]authentication{}, latest: map[string]string{},
	}
}

func (a *ausf) route(routes router) {
	routes.handle("POST "+authenticationsPath, a.authenticate)
	routes.handle("PUT "+authenticationsPath+"/{id}/5g-aka-confirmation", a.confirm)
	routes.handle("POST "+authenticationsPath+"/{id}/eap-session", a.confirmEAP)
}

func (a *ausf) authenticate(r *http.Request) (response, error) {
	info, err := readBody[models.AuthenticationInfo](r)
	if err != nil {
		return response{}, err
	}
	if info.SupiOrSuci == "" {
		return response{}, malformed("supiOrSuci is missing")
	}
	var result models.UdmUeauAuthenticationInfoResult
	err = post(r.Context(), a.client,
		a.udmRoot+"/nudm-ueau/v1/"+url.PathEscape(info.SupiOrSuci)+"/security-information/generate-auth-data",
		models.AuthenticationInfoRequest{
			ServingNetworkName:    info.ServingNetworkName,
			ResynchronizationInfo: info.ResynchronizationInfo,
		}, &result)
	if err != nil {
		return response{}, err
	}
	v := result.AuthenticationVector
	if v == nil {
		return response{}, errors.New("the UDM sent no vector")
	}
	if result.AuthType == models.UdmUeauAuthType_EAP_AKA_PRIME {
		return a.challengeEAP(result.Supi, info.ServingNetworkName, v)
	}
	rand, errRAND := decodeHex("rand", v.Rand, 16)
	xresStar, errXRES := decodeHex("xresStar", v.XresStar, 16)
	kausf, errKAUSF := decodeHex("kausf", v.Kausf, 32)
	if errors.Join(errRAND, errXRES, errKAUSF) != nil {
		return response{}, errMalformedVector
	}
	id := a.remember(authentication{
		supi: result.Supi, expected: xresStar, kseaf: naskey.KSEAF([32]byte(kausf), info.ServingNetworkName),
	})
	location := a.root + authenticationsPath + "/" + id
	hash := sha256.Sum256(slices.Concat(rand, xresStar)) // HXRES* is its second half (TS 33.501 §A.5)
	return created(location, models.UeAuthenticationCtx{
		AuthType:           models.AusfUeAuthenticationAuthType__5_G_AKA,
		Var5gAuthData:      models.Av5gAka{Rand: v.Rand, Autn: v.Autn, HxresStar: hex.EncodeToString(hash[16:])},
		Links:              map[string][]models.Link{"5g-aka": {{Href: location + "/5g-aka-confirmation"}}},
		ServingNetworkName: info.ServingNetworkName,
	}), nil
}

func (a *ausf) confirm(r *http.Request) (response, error) {
	confirmation, err := readBody[models.ConfirmationData](r)
	if err != nil {
		return response{}, err
	}
	resStar, err := decodeHex("resStar", confirmation.ResStar, 16)
	if err != nil {
		return response{}, err
	}
	auth, found := a.take(r.PathValue("id"))
	if !found || auth.eap != nil {
		return response{}, errNotPending
	}
	if subtle.ConstantTimeCompare(resStar, auth.expected) != 1 {
		return okay(models.ConfirmationDataResponse{AuthResult: models.AusfUeAuthenticationAuthResult_FAILURE}), nil
	}
	return okay(models.ConfirmationDataResponse{
		AuthResult: models.AusfUeAuthenticationAuthResult_SUCCESS,
		Supi:       auth.supi,
		Kseaf:      hex.EncodeToString(auth.kseaf[:]),
	}), nil
}

func (a *ausf) remember(auth authentication) (id string) {
	id = uuid.NewString()
	a.mu.Lock()
	defer a.mu.Unlock()
	delete(a.pending, a.latest[auth.supi])
	a.pending[id], a.latest[auth.supi] = auth, id
	return id
}

// take allows one answer to each challenge.
func (a *ausf) take(id string) (authentication, bool) {
	a.mu.Lock()
	defer a.mu.Unlock()
	auth, found := a.pending[id]
	delete(a.pending, id)
	return auth, found
}
