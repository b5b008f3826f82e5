package homeext

import (
	"context"
	"encoding/hex"
	"encoding/json"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"github.com/free5gc/openapi/models"
	"github.com/free5gc/util/milenage"

	"github.com/free5gc/amf/cellproof/protocol/snaka"
)

var udmR1 = snaka.Bind(udmNetwork, udmRAND)

func TestUDMProxyBindsOnlyListedSubscribers(t *testing.T) {
	h := newUDMHome(t)
	for _, identity := range []string{udmLegacySUPI, udmSUCI(udmLegacySUPI)} {
		h.expectVector(h.ask(identity, nil), udmNetwork, udmRAND)
	}
	if h.calls["udr"] != 0 {
		t.Error("the proxy read a legacy subscriber's keys")
	}
	for _, identity := range []string{udmBoundSUPI, udmSUCI(udmBoundSUPI)} {
		h.expectVector(h.ask(identity, nil), udmNetwork, udmR1)
	}
}

func TestUDMProxyKeepsItsListUntilAGoodOneComes(t *testing.T) {
	h := newUDMHome(t)
	if err := h.proxy.SetBound([]string{udmLegacySUPI, "208930000000003"}); err == nil {
		t.Error("a SUPI without its prefix was taken")
	}
	h.expectVector(h.ask(udmBoundSUPI, nil), udmNetwork, udmR1)
	if err := h.proxy.SetBound([]string{udmLegacySUPI}); err != nil {
		t.Fatal(err)
	}
	h.expectVector(h.ask(udmBoundSUPI, nil), udmNetwork, udmRAND)
	h.expectVector(h.ask(udmLegacySUPI, nil), udmNetwork, udmR1)
}

func udmResync(challenge [16]byte) *models.ResynchronizationInfo {
	auts, _ := milenage.GenerateAUTS(udmKeys.OPc[:], udmKeys.K[:], challenge[:], []byte{0, 0, 0, 0, 0, 9})
	return &models.ResynchronizationInfo{Rand: hex.EncodeToString(udmRAND[:]), Auts: hex.EncodeToString(auts)}
}

func TestUDMProxyTakesOnlyTheSubscribersOwnKindOfAUTS(t *testing.T) {
	h := newUDMHome(t)
	for supi, c := range map[string]struct{ own, other [16]byte }{
		udmBoundSUPI: {udmR1, udmRAND}, udmLegacySUPI: {udmRAND, udmR1},
	} {
		for _, identity := range []string{supi, udmSUCI(supi)} {
			h.expectVector(h.ask(identity, udmResync(c.own)), udmNetwork, c.own)
			w := h.ask(identity, udmResync(c.other))
			if w.Code != http.StatusForbidden || !strings.Contains(w.Body.String(), "AUTHENTICATION_REJECTED") {
				t.Errorf("%s: the other kind gave %d %s", identity, w.Code, w.Body)
			}
			if strings.Contains(w.Body.String(), "MAC") {
				t.Errorf("the refusal gives away the expected MAC: %s", w.Body)
			}
		}
	}
}

func TestUDMProxyFailsClosed(t *testing.T) {
	type result = models.UdmUeauAuthenticationInfoResult
	k, opc := hex.EncodeToString(udmKeys.K[:]), hex.EncodeToString(udmKeys.OPc[:])
	for reason, breakIt := range map[string]func(*udmHome){
		"udm is down":                     func(h *udmHome) { h.hosts["udm"] = nil },
		"udr is down":                     func(h *udmHome) { h.hosts["udr"] = nil },
		"nrf is down":                     func(h *udmHome) { h.hosts["nrf"] = nil },
		"invalid_client":                  func(h *udmHome) { h.hosts["nrf"] = udmFixed(400, `{"error":"invalid_client"}`) },
		"holds no token":                  func(h *udmHome) { h.hosts["nrf"] = udmFixed(200, `{}`) },
		"no OAuth settings":               func(h *udmHome) { h.proxy.tokens = nil },
		"status 404":                      func(h *udmHome) { h.hosts["udr"] = udmFixed(404, "") },
		"status 307":                      func(h *udmHome) { h.hosts["udm"] = udmFixed(307, "") },
		"longer than":                     func(h *udmHome) { h.hosts["udm"] = udmFixed(200, strings.Repeat(" ", udmMaxBody+1)) },
		"not an AuthenticationInfoResult": func(h *udmHome) { h.hosts["udm"] = udmFixed(200, "[]") },
		"no K and OPc":                    func(h *udmHome) { h.hosts["udr"] = udmFixed(200, `{"encPermanentKey":"`+k+`"}`) },
		"does not follow":                 func(h *udmHome) { h.hosts["udr"] = udmFixed(200, `{"encPermanentKey":"`+k+`","encOpcKey":"`+k+`"}`) },
		"does not name":                   func(h *udmHome) { h.tamper = func(r *result) { r.Supi = "" } },
		"only 5G_AKA":                     func(h *udmHome) { h.tamper = func(r *result) { r.AuthType = models.UdmUeauAuthType_EAP_AKA_PRIME } },
		"malformed":                       func(h *udmHome) { h.tamper = func(r *result) { r.AuthenticationVector.Autn = "00" } },
		"too many requests":               func(h *udmHome) { h.proxy.requests.Store(udmMaxRequests) },
	} {
		h := newUDMHome(t)
		breakIt(h)
		w, log := h.ask(udmSUCI(udmBoundSUPI), nil), h.log.String()
		if w.Code < 500 || strings.Contains(w.Body.String(), "autn") || !strings.Contains(log, reason) {
			t.Errorf("%s: the answer is %d %s; the log has %s", reason, w.Code, w.Body, log)
		}
		if strings.Contains(log, k) || strings.Contains(log, opc) || strings.Contains(log, h.token) {
			t.Errorf("%s: the log has a secret: %s", reason, log)
		}
	}
}

// A database may match more spellings of a SUPI than the list does.
func TestUDMProxyRefusesOtherSpellingsOfASUPI(t *testing.T) {
	for _, identity := range []string{strings.ToUpper(udmBoundSUPI), udmBoundSUPI + "%20", udmSUCI(udmBoundSUPI + " ")} {
		if w := newUDMHome(t).ask(identity, nil); w.Code != http.StatusBadGateway {
			t.Errorf("%s gave %d %s", identity, w.Code, w.Body)
		}
	}
}

func TestUDMProxyLeavesAuthorisationToTheUDM(t *testing.T) {
	h, w := newUDMHome(t), httptest.NewRecorder()
	h.proxy.ServeHTTP(w, httptest.NewRequest(http.MethodPost, udmPath(udmBoundSUPI), strings.NewReader("{}")))
	if w.Code != http.StatusUnauthorized || h.calls["udr"] != 0 {
		t.Errorf("a caller without a token got %d, after %d calls to the UDR", w.Code, h.calls["udr"])
	}
}

func TestUDMProxyPassesOnlyPathsWithoutVectors(t *testing.T) {
	h := newUDMHome(t)
	ueau := "/nudm-ueau/v1/" + udmBoundSUPI
	for _, path := range []string{
		ueau + "/security-information/other", // free5GC's UDM answers this with a vector
		udmPath(udmBoundSUPI) + "/",
		"/nudm-sdm/.." + udmPath(udmBoundSUPI),
		"/nudm-sdm/%2e%2e" + udmPath(udmBoundSUPI),
		udmPath("imsi-20893000000000%2531"),
		ueau + "/hss-security-information/eps-aka/generate-av",
	} {
		if w := h.do(http.MethodPost, path, []byte("{}")); w.Code/100 != 4 || h.calls["udm"] != 0 {
			t.Fatalf("%s gave %d %s", path, w.Code, w.Body)
		}
	}
	for _, path := range []string{
		ueau + "/auth-events",
		"/nudm-sdm/v2/" + udmBoundSUPI + "/nssai?plmn-id=%7B%7D",
		"/" + udmBoundSUPI + "/sdm-subscriptions",
	} {
		if w := h.do(http.MethodPost, path, nil); w.Body.String() != "POST "+path {
			t.Errorf("%s gave %d %s", path, w.Code, w.Body)
		}
	}
}

func TestUDMProxyRenewsItsToken(t *testing.T) {
	h := newUDMHome(t)
	for _, step := range []struct{ second, calls int64 }{{0, 1}, {499, 1}, {500, 2}} {
		if _, err := h.proxy.tokens.get(context.Background(), time.Unix(step.second, 0)); err != nil || h.calls["nrf"] != int(step.calls) {
			t.Errorf("after %d s the NRF had %d calls (%v)", step.second, h.calls["nrf"], err)
		}
	}
	h.expectVector(h.ask(udmBoundSUPI, nil), udmNetwork, udmR1)
	h.token = "after-a-new-signing-key"
	if w := h.ask(udmBoundSUPI, nil); w.Code != http.StatusBadGateway {
		t.Errorf("a refused token gave %d", w.Code)
	}
	h.expectVector(h.ask(udmBoundSUPI, nil), udmNetwork, udmR1)
}

// FuzzUDMProxyRequest looks for a request that gets a bound subscriber's unbound vector.
func FuzzUDMProxyRequest(f *testing.F) {
	resync, _ := json.Marshal(models.AuthenticationInfoRequest{ServingNetworkName: udmNetwork, ResynchronizationInfo: udmResync(udmR1)})
	f.Add(resync, true)
	f.Add([]byte(`{"servingNetworkName":"`+udmNetwork+`"}`), false)
	f.Add([]byte(`{"servingNetworkName":"WLAN"}`), false)
	f.Fuzz(func(t *testing.T, body []byte, concealed bool) {
		h, identity := newUDMHome(t), udmBoundSUPI
		if concealed {
			identity = udmSUCI(identity)
		}
		if w := h.do(http.MethodPost, udmPath(identity), body); w.Code < http.StatusBadRequest {
			var request models.AuthenticationInfoRequest
			_ = json.Unmarshal(body, &request)
			h.expectVector(w, request.ServingNetworkName, snaka.Bind(request.ServingNetworkName, udmRAND))
		}
	})
}

// FuzzUDMProxyAnswer does the same with the UDM's answer.
func FuzzUDMProxyAnswer(f *testing.F) {
	f.Add(newUDMHome(f).ask(udmLegacySUPI, nil).Body.String())
	f.Fuzz(func(t *testing.T, answer string) {
		h := newUDMHome(t)
		h.hosts["udm"] = udmFixed(http.StatusOK, answer)
		if w := h.ask(udmBoundSUPI, nil); w.Code < http.StatusBadRequest {
			h.expectVector(w, udmNetwork, udmR1)
		}
	})
}
