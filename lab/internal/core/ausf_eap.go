package core

import (
	"encoding/base64"
	"encoding/hex"
	"errors"
	"net/http"
	"strings"

	"github.com/free5gc/openapi/models"

	"github.com/free5gc/amf/cellproof/lab/internal/eapaka"
	"github.com/free5gc/amf/cellproof/lab/internal/naskey"
)

// challengeEAP starts EAP-AKA' (TS 29.509 §5.2.2.2.3).
func (a *ausf) challengeEAP(supi, servingNetworkName string, v *models.AuthenticationVector) (response, error) {
	rand, errRAND := decodeHex("rand", v.Rand, 16)
	autn, errAUTN := decodeHex("autn", v.Autn, 16)
	xres, errXRES := decodeHex("xres", v.Xres, 8)
	ckPrime, errCK := decodeHex("ckPrime", v.CkPrime, 16)
	ikPrime, errIK := decodeHex("ikPrime", v.IkPrime, 16)
	if errors.Join(errRAND, errAUTN, errXRES, errCK, errIK) != nil {
		return response{}, errMalformedVector
	}
	keys := eapaka.Derive(ckPrime, ikPrime, strings.TrimPrefix(supi, "imsi-"))
	location := a.root + authenticationsPath + "/" + a.remember(authentication{
		supi: supi, expected: xres, eap: &keys, kseaf: naskey.KSEAF(keys.KAUSF, servingNetworkName),
	})
	return created(location, models.UeAuthenticationCtx{
		AuthType:           models.AusfUeAuthenticationAuthType_EAP_AKA_PRIME,
		Var5gAuthData:      base64.StdEncoding.EncodeToString(keys.Request(rand, autn, servingNetworkName)),
		Links:              map[string][]models.Link{"eap-session": {{Href: location + "/eap-session"}}},
		ServingNetworkName: servingNetworkName,
	}), nil
}

func (a *ausf) confirmEAP(r *http.Request) (response, error) {
	session, err := readBody[models.EapSession](r)
	if err != nil {
		return response{}, err
	}
	packet, err := base64.StdEncoding.DecodeString(session.EapPayload)
	if err != nil {
		return response{}, malformed("eapPayload: %v", err)
	}
	auth, found := a.take(r.PathValue("id"))
	if !found || auth.eap == nil {
		return response{}, errNotPending
	}
	accepted := auth.eap.Accepts(packet, auth.expected)
	result := models.EapSession{
		AuthResult: models.AusfUeAuthenticationAuthResult_FAILURE,
		EapPayload: base64.StdEncoding.EncodeToString(eapaka.Result(accepted)),
	}
	if accepted {
		result.AuthResult, result.Supi, result.KSeaf = models.AusfUeAuthenticationAuthResult_SUCCESS, auth.supi, hex.EncodeToString(auth.kseaf[:])
	}
	return okay(result), nil
}
