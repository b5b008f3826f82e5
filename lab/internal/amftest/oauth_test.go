package amftest

import (
	"encoding/json"
	"io"
	"maps"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/free5gc/openapi/models"

	"github.com/free5gc/amf/cellproof/lab/internal/core"
	"github.com/free5gc/amf/cellproof/lab/internal/deploy"
)

const withOAuth = "core.oauth=true"

func TestWithOAuthACallIsPassedOnForItsOwnToken(t *testing.T) {
	j := travel(t, start(t, deploy.Plan{AMFs: 2}, withOAuth))
	j.handOver(1)
	j.isPaged()
	if status := j.deregistered(0, "SUBSCRIPTION_WITHDRAWN"); status != http.StatusUnauthorized {
		t.Errorf("a call without a token got %d", status)
	}
	j.isPaged()
	j.keptItsContext()
}

// tokenLog notes the requests for tokens that reach the lab's NRF.
type tokenLog struct {
	mu sync.Mutex
	// byScope counts them, and last is the latest.
	byScope map[string]int
	last    url.Values
}

func (l *tokenLog) watch(c *core.Config) {
	l.byScope = map[string]int{}
	c.Intercept = func(functions http.Handler) http.Handler {
		return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			if r.URL.Path == "/oauth2/token" && r.ParseForm() == nil {
				l.mu.Lock()
				l.byScope[r.PostForm.Get("scope")+" at the "+r.PostForm.Get("targetNfType")]++
				l.last = r.PostForm
				l.mu.Unlock()
			}
			functions.ServeHTTP(w, r)
		})
	}
}

func (l *tokenLog) counts() map[string]int {
	l.mu.Lock()
	defer l.mu.Unlock()
	return maps.Clone(l.byScope)
}

const forSMF = "nsmf-pdusession at the SMF"

func TestTheAMFAsksOnceForEachToken(t *testing.T) {
	t.Parallel()
	var stock, hooked tokenLog
	t.Run("both", func(t *testing.T) {
		for name, plan := range map[string]deploy.Plan{"stock": {Stock: []int{0}, EditCore: stock.watch}, "hooked": {EditCore: hooked.watch}} {
			t.Run(name, func(t *testing.T) { carriesOn(t, served(t, start(t, plan, withOAuth, "policy=off"))) })
		}
	})
	before, after := stock.counts(), hooked.counts()
	if before[forSMF] < 5 || !slices.Equal(slices.Sorted(maps.Keys(before)), slices.Sorted(maps.Keys(after))) || slices.Max(slices.Collect(maps.Values(after))) != 1 {
		t.Errorf("the stock AMF asked for %v, and the hooked one for %v; want the same, once each", before, after)
	}
}

func TestNoCallIsLostToTheEndOfATokenOrOfTheNRFsKey(t *testing.T) {
	const lifetime = 4 * time.Second
	var log tokenLog
	d := start(t, deploy.Plan{EditCore: func(c *core.Config) {
		c.OAuth.Lifetime = lifetime
		log.watch(c)
	}}, withOAuth)
	w := served(t, d)
	time.Sleep(lifetime)
	carriesOn(t, w)
	if err := d.Core.ChangeNRFKey(); err != nil {
		t.Fatal(err)
	}
	carriesOn(t, w)
	if asked := log.counts()[forSMF]; asked < 3 {
		t.Errorf("the AMF asked for %d tokens", asked)
	}
}

func TestCallersAreCheckedAsOnTheStockAMF(t *testing.T) {
	var log tokenLog
	d := start(t, deploy.Plan{AMFs: 2, Stock: []int{0}, EditCore: log.watch}, withOAuth)
	eventually(t, "the hooked AMF has asked for a token", func() bool { return len(log.counts()) > 0 })
	tokenFor := func(scope string) string {
		log.mu.Lock()
		form := maps.Clone(log.last)
		log.mu.Unlock()
		form["scope"], form["targetNfType"] = []string{scope}, []string{"AMF"}
		_, _, body := send(http.MethodPost, d.Core.NRFURI()+"/oauth2/token", "application/x-www-form-urlencoded", []byte(form.Encode()))
		var granted models.NrfAccessTokenAccessTokenRsp
		if err := json.Unmarshal(body, &granted); err != nil || granted.AccessToken == "" {
			t.Fatalf("the NRF answered %s", body)
		}
		return "Bearer " + granted.AccessToken
	}
	ofAnotherKey := tokenFor("namf-oam namf-comm")
	if err := d.Core.ChangeNRFKey(); err != nil {
		t.Fatal(err)
	}
	ask := func(amf *deploy.AMF, call, authorization string) string {
		method, path, _ := strings.Cut(call, " ")
		request := must(http.NewRequestWithContext(t.Context(), method, "http://"+amf.SBI.String()+path, strings.NewReader("{}")))
		request.Header.Set("Authorization", authorization)
		answer, err := client.Do(request)
		if err != nil {
			t.Fatal(err)
		}
		defer func() { _ = answer.Body.Close() }()
		return answer.Status + " " + string(must(io.ReadAll(answer.Body)))
	}
	seen := map[string]int{}
	for _, authorization := range []string{"", "Bearer x", ofAnotherKey, tokenFor("namf-oam"), tokenFor("namf-comm namf-evts")} {
		for _, call := range []string{
			"GET /namf-oam/v1/registered-ue-context", "GET /namf-oam/v1/registered-ue-context/", "GET //namf-oam/v1/registered-ue-context",
			"GET /namf-comm/../namf-oam/v1/registered-ue-context", "GET /namf-%6fam/v1/registered-ue-context",
			"GET /namf-comm/v1/", "DELETE /namf-comm/v1/subscriptions/1", "GET /namf-evts/v1/", "GET /namf-mt/v1/", "GET /namf-loc/v1/",
			"POST /namf-callback/v1/smContextStatus/imsi-1/1", "GET /",
		} {
			stock, hooked := ask(d.AMFs[0], call, authorization), ask(d.AMFs[1], call, authorization)
			if seen[stock[:3]]++; stock != hooked {
				t.Errorf("%s with %.16q got %q, and from the stock AMF %q", call, authorization, hooked, stock)
			}
		}
	}
	if seen["200"] == 0 || seen["401"] == 0 || seen["404"] == 0 {
		t.Errorf("the answers were %v", seen)
	}
}
