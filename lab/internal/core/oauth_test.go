package core

import (
	"context"
	"encoding/json"
	"io"
	"net/http"
	"net/http/httptrace"
	"net/netip"
	"net/url"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/free5gc/openapi/models"
	"github.com/free5gc/openapi/oauth"

	"github.com/free5gc/amf/cellproof/internal/resend"
)

func startWith(t *testing.T, config Config) *Core {
	c := onFreeAddress(t, func(addr netip.Addr) (*Core, error) {
		config.Addr, config.PLMN = addr, home
		return Start(config)
	})
	t.Cleanup(func() { _ = c.Close() })
	return c
}

// askToken returns the token, or the NRF's reason.
func askToken(c *Core, id, target, scope string) string {
	answer, err := http.PostForm(c.root+tokenPath, url.Values{
		"grant_type": {"client_credentials"}, "nfInstanceId": {id}, "nfType": {"AMF"}, "targetNfType": {target}, "scope": {scope},
	})
	if err != nil {
		panic(err)
	}
	defer func() { _ = answer.Body.Close() }()
	var granted struct {
		models.NrfAccessTokenAccessTokenRsp
		models.AccessTokenErr
	}
	if err := json.NewDecoder(answer.Body).Decode(&granted); err != nil {
		panic(err)
	}
	return granted.AccessToken + granted.Error
}

func statusOf(ctx context.Context, client *http.Client, url, token string) int {
	request := must(http.NewRequestWithContext(ctx, http.MethodGet, url, http.NoBody))
	request.Header.Set("Authorization", "Bearer "+token)
	answer, err := client.Do(request)
	if err != nil {
		panic(err)
	}
	_, _ = io.Copy(io.Discard, answer.Body)
	_ = answer.Body.Close()
	return answer.StatusCode
}

func TestWithOAuthAFunctionNeedsItsOwnLiveToken(t *testing.T) {
	file := filepath.Join(t.TempDir(), "nrf.pem")
	c := startWith(t, Config{OAuth: &OAuth{KeyFile: file}})
	registerAMF(c, "cafe00", http.NotFoundHandler())
	for _, denied := range [][4]string{
		{"stranger", "NRF", "nnrf-disc", "invalid_client"},
		{"cafe00", "SMF", "nudm-sdm", "invalid_scope"},
		{"cafe00", "NRF", "nnrf-disc nudr-dr", "invalid_scope"},
		{"cafe00", "SMF", "", "invalid_scope"},
	} {
		if got := askToken(c, denied[0], denied[1], denied[2]); got != denied[3] {
			t.Errorf("%q got %.20q", denied, got)
		}
	}
	good, forSMF := askToken(c, "cafe00", "NRF", "nnrf-disc"), askToken(c, "cafe00", "SMF", "nsmf-pdusession")
	if err := oauth.VerifyOAuth("Bearer "+good, "nnrf-disc", file); err != nil {
		t.Errorf("free5GC refuses the token: %v", err)
	}
	ended := must((&authority{OAuth: OAuth{Lifetime: -time.Second}, key: c.tokens.key}).sign(grant{"cafe00", "nnrf-disc"}))
	forged := good[:strings.LastIndex(good, ".")] + forSMF[strings.LastIndex(forSMF, "."):]
	for token, want := range map[string]int{good: 200, "": 401, forSMF: 401, ended: 401, forged: 401} {
		if got := statusOf(ctx, http.DefaultClient, c.root+"/nnrf-disc/v1/nf-instances?target-nf-type=SMF", token); got != want {
			t.Errorf("%.20q got %d, want %d", token, got, want)
		}
	}
	if got := statusOf(ctx, http.DefaultClient, c.root+"/lab/v1/traffic", ""); got != http.StatusOK {
		t.Errorf("the lab's own path gave %d", got)
	}
}

func TestIdleConnectionsAreClosedOnlyOnRequest(t *testing.T) {
	for _, closes := range []bool{false, true} {
		c, reused := startWith(t, Config{CloseIdle: closes}), false
		client := &http.Client{Transport: resend.Unsent(&http.Transport{Protocols: cleartextHTTP2()})}
		traced := httptrace.WithClientTrace(ctx, &httptrace.ClientTrace{GotConn: func(conn httptrace.GotConnInfo) { reused = conn.Reused }})
		for try := 0; try < 2 || closes && reused && try < 100; try++ {
			time.Sleep(50 * time.Millisecond)
			statusOf(traced, client, c.root+"/lab/v1/traffic", "")
		}
		if reused == closes {
			t.Errorf("with CloseIdle %v, the connection was reused: %v", closes, reused)
		}
		if statusOf(traced, client, c.NRFURI()+"/lab/v1/traffic", ""); closes && (reused || c.NRFURI() == c.root) {
			t.Error("the NRF shares a connection with the other functions")
		}
	}
}
