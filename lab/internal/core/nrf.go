package core

import (
	"encoding/json"
	"net/http"
	"net/url"
	"reflect"
	"slices"
	"strings"
	"sync"

	"github.com/free5gc/openapi/models"
	"github.com/google/uuid"
)

const (
	maxProfiles      = 64
	validitySeconds  = 3600
	nfInstancePrefix = "/nnrf-nfm/v1/nf-instances/"
)

type profile = models.NrfNfDiscoveryNfProfile

// nrf is the repository of network functions (TS 29.510).
type nrf struct {
	root   string
	tokens *authority // nil without OAuth

	mu       sync.RWMutex
	profiles []*profile // in order of registration; a profile never changes
}

func newNRF(root string, tokens *authority) *nrf {
	n := &nrf{root: root, tokens: tokens}
	for kind, services := range map[models.NrfNfManagementNfType][]models.ServiceName{
		models.NrfNfManagementNfType_AUSF: {models.ServiceName_NAUSF_AUTH},
		models.NrfNfManagementNfType_UDM:  {models.ServiceName_NUDM_SDM, models.ServiceName_NUDM_UECM},
		models.NrfNfManagementNfType_NSSF: {models.ServiceName_NNSSF_NSSELECTION},
		models.NrfNfManagementNfType_PCF:  {models.ServiceName_NPCF_AM_POLICY_CONTROL},
		models.NrfNfManagementNfType_SMF:  {models.ServiceName_NSMF_PDUSESSION},
	} {
		p := &profile{NfInstanceId: uuid.NewString(), NfType: kind, NfStatus: models.NrfNfManagementNfStatus_REGISTERED}
		for _, name := range services {
			p.NfServices = append(p.NfServices, models.NrfNfDiscoveryNfService{
				ServiceInstanceId: string(name), ServiceName: name, Scheme: models.UriScheme_HTTP,
				NfServiceStatus: models.NfServiceStatus_REGISTERED, ApiPrefix: root,
			})
		}
		n.profiles = append(n.profiles, p)
	}
	return n
}

func (n *nrf) route(routes router) {
	routes.handle("PUT "+nfInstancePrefix+"{id}", n.register)
	routes.handle("DELETE "+nfInstancePrefix+"{id}", n.deregister)
	routes.handle("GET /nnrf-disc/v1/nf-instances", n.discover)
	if n.tokens != nil {
		routes.handle("POST "+tokenPath, n.grantToken)
	}
}

func (n *nrf) register(r *http.Request) (response, error) {
	p, err := readBody[profile](r)
	if err != nil {
		return response{}, err
	}
	if p.NfInstanceId != r.PathValue("id") {
		return response{}, malformed("the profile's nfInstanceId is not the one in the path")
	}
	if n.tokens != nil {
		p.CustomInfo = map[string]any{"oauth2": true} // how free5GC's functions learn of it
	}
	n.mu.Lock()
	defer n.mu.Unlock()
	// An AMF that was killed comes back under a new ID, and must not be
	// hidden by its old profile.
	n.profiles = slices.DeleteFunc(n.profiles, func(old *profile) bool {
		return old.NfInstanceId == p.NfInstanceId || (amfRoot(&p) != "" && amfRoot(old) == amfRoot(&p))
	})
	if len(n.profiles) >= maxProfiles {
		return response{}, refuse(http.StatusInternalServerError, "INSUFFICIENT_RESOURCES",
			"the NRF holds at most %d profiles", maxProfiles)
	}
	n.profiles = append(n.profiles, &p)
	return created(n.root+nfInstancePrefix+url.PathEscape(p.NfInstanceId), &p), nil
}

func (n *nrf) deregister(r *http.Request) (response, error) {
	n.mu.Lock()
	defer n.mu.Unlock()
	i := slices.IndexFunc(n.profiles, func(p *profile) bool { return p.NfInstanceId == r.PathValue("id") })
	if i < 0 {
		return response{}, refuse(http.StatusNotFound, "RESOURCE_NOT_FOUND", "no such function is registered")
	}
	n.profiles = slices.Delete(n.profiles, i, i+1)
	return noContent, nil
}

func (n *nrf) discover(r *http.Request) (response, error) {
	query := r.URL.Query()
	tai, err := queryJSON[models.Tai](query, "tai")
	if err != nil {
		return response{}, err
	}
	guami, err := queryJSON[models.Guami](query, "guami")
	if err != nil {
		return response{}, err
	}
	kind, id := models.NrfNfManagementNfType(query.Get("target-nf-type")), query.Get("target-nf-instance-id")
	if kind == "" {
		return response{}, malformed("target-nf-type is missing")
	}
	result := models.SearchResult{ValidityPeriod: validitySeconds, NfInstances: []profile{}}
	for _, p := range n.find(kind) {
		if (id == "" || id == p.NfInstanceId) && (p.AmfInfo == nil || amfServes(p.AmfInfo, tai, guami)) {
			result.NfInstances = append(result.NfInstances, *p)
		}
	}
	return okay(result), nil
}

func amfServes(amf *models.NrfNfManagementAmfInfo, tai *models.Tai, guami *models.Guami) bool {
	hasTAI := tai == nil || slices.ContainsFunc(amf.TaiList, func(t models.Tai) bool {
		return reflect.DeepEqual(t.PlmnId, tai.PlmnId) && strings.EqualFold(t.Tac, tai.Tac)
	})
	hasGUAMI := guami == nil || slices.ContainsFunc(amf.GuamiList, func(g models.Guami) bool {
		return reflect.DeepEqual(g.PlmnId, guami.PlmnId) && strings.EqualFold(g.AmfId, guami.AmfId)
	})
	return hasTAI && hasGUAMI
}

// queryJSON returns nil if the parameter is absent.
func queryJSON[T any](query url.Values, name string) (value *T, err error) {
	if query.Has(name) {
		if err := json.Unmarshal([]byte(query.Get(name)), &value); err != nil {
			return nil, malformed("query parameter %s: %v", name, err)
		}
	}
	return value, nil
}

func (n *nrf) find(kind models.NrfNfManagementNfType) (found []*profile) {
	n.mu.RLock()
	defer n.mu.RUnlock()
	for _, p := range n.profiles {
		if p.NfType == kind {
			found = append(found, p)
		}
	}
	return found
}

// findAMF returns the API root of a registered AMF.
func (n *nrf) findAMF(id string) (string, error) {
	for _, p := range n.find(models.NrfNfManagementNfType_AMF) {
		if root := amfRoot(p); p.NfInstanceId == id && root != "" {
			return root, nil
		}
	}
	return "", malformed("AMF %q has not registered namf-comm with the NRF", id)
}

func amfRoot(p *profile) string {
	for _, service := range p.NfServices {
		if service.ServiceName == models.ServiceName_NAMF_COMM {
			return service.ApiPrefix
		}
	}
	return ""
}
