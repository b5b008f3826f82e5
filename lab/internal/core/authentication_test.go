package core

import (
	"encoding/base64"
	"encoding/hex"
	"errors"
	"fmt"
	"net/http"
	"strings"
	"testing"

	"github.com/free5gc/openapi"
	"github.com/free5gc/openapi/models"
	"github.com/free5gc/util/milenage"

	"github.com/free5gc/amf/cellproof/lab/internal/eapaka"
	"github.com/free5gc/amf/cellproof/lab/internal/naskey"
	"github.com/free5gc/amf/cellproof/lab/internal/nasue"
	"github.com/free5gc/amf/cellproof/protocol/ident"
)

func status(err error) int {
	refusal, _ := errors.AsType[openapi.GenericOpenAPIError](err)
	return refusal.ErrorStatus
}

// eachSubscriber runs test for a legacy and a bound subscriber of one core,
// with a 2- and a 3-digit MNC.
func eachSubscriber(t *testing.T, test func(*testing.T, *Core, Subscriber)) {
	for _, plmn := range []ident.PLMN{home, must(ident.NewPLMN("310", "410"))} {
		legacy, bound := subscriber(plmn, 1), subscriber(plmn, 2)
		bound.BoundAKA = true
		c := start(t, plmn, legacy, bound)
		for _, s := range []Subscriber{legacy, bound} {
			t.Run(fmt.Sprintf("%s bound=%v", plmn, s.BoundAKA), func(t *testing.T) { test(t, c, s) })
		}
	}
}

func TestBothEndsAgreeOnKAMF(t *testing.T) {
	eachSubscriber(t, func(t *testing.T, c *Core, s Subscriber) {
		for _, network := range []ident.PLMN{c.config.PLMN, must(ident.NewPLMN("001", "01"))} {
			amf := newSEAF(t, c, newUE(c, s, network), network)
			amf.finish(amf.challenge(nil, nasue.None))
		}
	})
}

func TestResynchronisationUnderSUCI(t *testing.T) {
	eachSubscriber(t, func(t *testing.T, c *Core, s Subscriber) {
		s.SQN = 1 << 40
		amf := newSEAF(t, c, newUE(c, s, c.config.PLMN), c.config.PLMN)
		auts := amf.challenge(nil, nasue.Resynchronised).GetAuthenticationFailureParameter()
		info := &models.ResynchronizationInfo{Rand: amf.rand, Auts: hex.EncodeToString(auts[:])}

		auts[0] ^= 1
		if _, err := amf.ask(&models.ResynchronizationInfo{Rand: amf.rand, Auts: hex.EncodeToString(auts[:])}); status(err) != http.StatusForbidden {
			t.Errorf("a forged AUTS gave %v", err)
		}
		amf.finish(amf.challenge(info, nasue.None))

		must(amf.ue.Register(false))
		amf.finish(amf.challenge(info, nasue.None)) // the replayed AUTS did not turn SQN back
	})
}

// The network gets vectors under its own name and broadcasts the home network's.
func TestFalseServingNetworkPassesOnlyWithoutTheBinding(t *testing.T) {
	eachSubscriber(t, func(t *testing.T, c *Core, s Subscriber) {
		amf := newSEAF(t, c, newUE(c, s, c.config.PLMN), must(ident.NewPLMN("999", "99")))
		if s.BoundAKA {
			amf.challenge(nil, nasue.MACFailure)
		} else if amf.challenge(nil, nasue.None).AuthenticationResponse == nil {
			t.Error("the legacy UE did not accept the challenge")
		}
	})
}

func TestUEAndListMustAgreeOnTheBinding(t *testing.T) {
	eachSubscriber(t, func(t *testing.T, c *Core, s Subscriber) {
		s.BoundAKA = !s.BoundAKA
		newSEAF(t, c, newUE(c, s, c.config.PLMN), c.config.PLMN).challenge(nil, nasue.MACFailure)
	})
}

func TestEachChallengeTakesOneAnswer(t *testing.T) {
	c := start(t, home, subscriber(home, 1))
	amf := newSEAF(t, c, newUE(c, subscriber(home, 1), home), home)
	response := amf.challenge(nil, nasue.None)
	response.AuthenticationResponseParameter.Octet[0] ^= 1
	if got := must(amf.confirm(response)); got.AuthResult != models.AusfUeAuthenticationAuthResult_FAILURE || got.Kseaf != "" {
		t.Errorf("a wrong RES* gave %s", got.AuthResult)
	}
	response.AuthenticationResponseParameter.Octet[0] ^= 1
	if _, err := amf.confirm(response); err == nil || !strings.Contains(err.Error(), "404") {
		t.Errorf("a second answer gave %v", err)
	}
}

func TestStrangerIsNotFound(t *testing.T) {
	c := start(t, home)
	if _, err := newSEAF(t, c, newUE(c, subscriber(home, 1), home), home).ask(nil); status(err) != http.StatusNotFound {
		t.Errorf("got %v", err)
	}
}

func TestEAPAKAPrimeGivesBothEndsOneKey(t *testing.T) {
	s := subscriber(home, 1)
	s.EAP = true
	c := start(t, home, s)
	amf := newSEAF(t, c, newUE(c, s, home), home)
	for _, honest := range []bool{false, true} {
		answer := must(amf.ask(nil)).UeAuthenticationCtx
		request := must(base64.StdEncoding.DecodeString(answer.Var5gAuthData.(string)))
		challenge, autn, err := eapaka.ReadRequest(request)
		_, _, ik, ck, res, usimErr := milenage.GenerateKeysWithAUTN(s.OPc[:], s.K[:], challenge, autn)
		if err := errors.Join(err, usimErr); err != nil {
			t.Fatal(err)
		}
		ckPrime, ikPrime := eapaka.Prime(ck, ik, amf.name, autn)
		keys, want := eapaka.Derive(ckPrime, ikPrime, strings.TrimPrefix(s.SUPI, "imsi-")), ""
		if kseaf := naskey.KSEAF(keys.KAUSF, amf.name); honest {
			want = hex.EncodeToString(kseaf[:])
		} else {
			res[0] ^= 1
		}
		var result models.EapSession
		err = post(ctx, c.client, answer.Links["eap-session"][0].Href, models.EapSession{EapPayload: base64.StdEncoding.EncodeToString(keys.Response(res))}, &result)
		if err != nil || !keys.Verify(request) || result.KSeaf != want {
			t.Errorf("with an honest RES %v: %s, %v", honest, result.AuthResult, err)
		}
	}
}
