package core

import (
	"errors"
	"net/http"
	"net/netip"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/free5gc/openapi/models"
	"github.com/free5gc/openapi/nrf/NFDiscovery"
	"github.com/free5gc/openapi/nrf/NFManagement"
)

func TestStartNamesTheFault(t *testing.T) {
	addr := start(t, home).config.Addr
	if _, err := Start(Config{Addr: addr, PLMN: home}); !errors.Is(err, syscall.EADDRINUSE) {
		t.Errorf("a second core on one address gave %v", err)
	}
	s := subscriber(home, 1)
	for want, config := range map[string]Config{
		"loopback":         {Addr: netip.IPv4Unspecified()},
		"listed twice":     {Addr: addr, PLMN: home, Subscribers: []Subscriber{s, s}},
		"not an IMSI":      {Addr: addr, PLMN: home, Subscribers: []Subscriber{{SUPI: "imsi-001010000000001"}}},
		"48 bits":          {Addr: addr, PLMN: home, Subscribers: []Subscriber{{SUPI: s.SUPI, SQN: 1 << 48}}},
		"home network key": {Addr: addr, PLMN: home, HomeNetworkKey: []byte{1}},
	} {
		if _, err := Start(config); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestDiscoveryTellsAMFsApart(t *testing.T) {
	c := start(t, home)
	registerAMF(c, "00000a", http.NotFoundHandler())
	registerAMF(c, "00000b", http.NotFoundHandler())
	config := NFDiscovery.NewConfiguration()
	config.SetBasePath(c.NRFURI())
	expect := func(query NFDiscovery.SearchNFInstancesRequest, want ...string) {
		t.Helper()
		query.TargetNfType, query.RequesterNfType = new(models.NrfNfManagementNfType_AMF), new(models.NrfNfManagementNfType_AMF)
		var got []string
		for _, p := range must(NFDiscovery.NewAPIClient(config).NFInstancesStoreApi.SearchNFInstances(ctx, &query)).SearchResult.NfInstances {
			got = append(got, p.NfInstanceId)
		}
		if !slices.Equal(got, want) {
			t.Errorf("found %v, want %v", got, want)
		}
	}
	expect(NFDiscovery.SearchNFInstancesRequest{}, "00000a", "00000b")
	expect(NFDiscovery.SearchNFInstancesRequest{Tai: tai("00000B")}, "00000b")
	expect(NFDiscovery.SearchNFInstancesRequest{Tai: tai("00000c")})
	expect(NFDiscovery.SearchNFInstancesRequest{Guami: guami("00000a")}, "00000a")
	expect(NFDiscovery.SearchNFInstancesRequest{TargetNfInstanceId: new("00000b")}, "00000b")

	must(nrfClient(c.NRFURI()).DeregisterNFInstance(ctx, &NFManagement.DeregisterNFInstanceRequest{NfInstanceID: new("00000a")}))
	expect(NFDiscovery.SearchNFInstancesRequest{}, "00000b")
}

func TestOversizedBodyIsRefused(t *testing.T) {
	c := start(t, home)
	err := post(ctx, c.client, c.root+authenticationsPath, models.AuthenticationInfo{SupiOrSuci: strings.Repeat("x", maxBodySize)}, nil)
	if err == nil || !strings.Contains(err.Error(), "too large") {
		t.Errorf("got %.100v", err)
	}
}
