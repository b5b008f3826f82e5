package namf

import (
	"reflect"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/free5gc/openapi/models"
	"github.com/free5gc/openapi/nrf/NFDiscovery"

	amfcontext "github.com/free5gc/amf/internal/context"
	"github.com/free5gc/amf/internal/sbi/consumer"
)

const (
	// An answer from the NRF is used for maxAge, or for minAge if it has no
	// match, so that strangers cannot make the AMF flood the NRF.
	maxAge = 30 * time.Second
	minAge = 100 * time.Millisecond
)

// Directory finds the other hooked AMFs through the NRF.
type Directory struct {
	mu      sync.Mutex
	fetched time.Time
	entries []entry
}

type entry struct {
	peer Peer
	info *models.NrfNfManagementAmfInfo
}

// Serving returns those that serve a tracking area. There can be several, as the
// NRF keeps the profile of an AMF that was killed.
func (d *Directory) Serving(tai models.Tai) (peers []Peer) {
	for _, e := range d.find(func(e entry) bool {
		return slices.ContainsFunc(e.info.TaiList, func(t models.Tai) bool {
			return strings.EqualFold(t.Tac, tai.Tac) && reflect.DeepEqual(t.PlmnId, tai.PlmnId)
		})
	}) {
		peers = append(peers, e.peer)
	}
	return peers
}

// Owner is an AMF, with its GUAMI as a 5G-GUTI starts.
type Owner struct {
	Peer  Peer
	GUAMI string
}

// Owning returns those with a GUAMI that ends in suffix: the whole of it, or only
// the AMF set and pointer, in hexadecimal.
func (d *Directory) Owning(suffix string) (owners []Owner) {
	matching := func(e entry) (guami string) {
		for _, g := range e.info.GuamiList {
			if text := GUAMI(g); strings.HasSuffix(text, suffix) {
				guami = text
			}
		}
		return guami
	}
	for _, e := range d.find(func(e entry) bool { return matching(e) != "" }) {
		owners = append(owners, Owner{e.peer, matching(e)})
	}
	return owners
}

// GUAMI writes g as the start of a 5G-GUTI.
func GUAMI(g models.Guami) string {
	if g.PlmnId == nil {
		return ""
	}
	return g.PlmnId.Mcc + g.PlmnId.Mnc + strings.ToLower(g.AmfId)
}

// At returns the AMF that a callback URI belongs to, so that no caller can have
// this AMF call anyone else.
func (d *Directory) At(uri string) (Peer, bool) {
	for _, e := range d.find(func(e entry) bool { return strings.HasPrefix(uri, string(e.peer)+"/") }) {
		return e.peer, true
	}
	return "", false
}

// Forget makes the next look-up ask the NRF, after a peer did not answer.
func (d *Directory) Forget() {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.entries = nil
}

func (d *Directory) find(matches func(entry) bool) []entry {
	d.mu.Lock()
	defer d.mu.Unlock()
	if age := time.Since(d.fetched); age > maxAge || age > minAge && !slices.ContainsFunc(d.entries, matches) {
		d.fetch()
	}
	return slices.DeleteFunc(slices.Clone(d.entries), func(e entry) bool { return !matches(e) })
}

// fetch keeps the old answer if the NRF gives none. It needs the lock.
func (d *Directory) fetch() {
	self, amf := amfcontext.GetSelf(), models.NrfNfManagementNfType_AMF
	result, err := consumer.GetConsumer().SendSearchNFInstances(self.NrfUri, amf, amf, &NFDiscovery.SearchNFInstancesRequest{})
	if d.fetched = time.Now(); err != nil || result == nil {
		return
	}
	d.entries = nil
	for i := range result.NfInstances {
		profile := &result.NfInstances[i]
		for _, service := range profile.NfServices {
			if service.ServiceName == serviceName && service.ApiPrefix != self.NfService[serviceName].ApiPrefix && profile.AmfInfo != nil {
				d.entries = append(d.entries, entry{Peer(service.ApiPrefix), profile.AmfInfo})
			}
		}
	}
}
