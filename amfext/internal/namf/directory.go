package namf

import (
	"cmp"
	"context"
	"errors"
	"iter"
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
	// usable match, so that strangers cannot make the AMF flood the NRF.
	maxAge = 30 * time.Second
	minAge = 100 * time.Millisecond
)

// Directory finds the other hooked AMFs through the NRF.
type Directory struct {
	// Trust judges those that it finds: without OAuth, anyone can write to the NRF.
	Trust *Trust

	mu      sync.Mutex
	fetched time.Time
	entries []entry
	// everKnewAny is set once another hooked AMF has been heard of.
	everKnewAny bool
}

type entry struct {
	peer Peer
	info *models.NrfNfManagementAmfInfo
	// silentAt is when it last did not answer.
	silentAt time.Time
}

// Criterion picks AMFs by their profile. It returns the GUAMI by which it knows
// one, as a 5G-GUTI starts, or "" for no match.
type Criterion func(*models.NrfNfManagementAmfInfo) (guami string)

// Serving picks the AMFs of a tracking area.
func Serving(tai models.Tai) Criterion {
	return func(info *models.NrfNfManagementAmfInfo) string {
		for _, t := range info.TaiList {
			if strings.EqualFold(t.Tac, tai.Tac) && reflect.DeepEqual(t.PlmnId, tai.PlmnId) {
				return Owning("")(info)
			}
		}
		return ""
	}
}

// Owning picks those with a GUAMI that ends in suffix: the whole of it, or only
// the AMF set and pointer, in hexadecimal.
func Owning(suffix string) Criterion {
	return func(info *models.NrfNfManagementAmfInfo) string {
		for _, g := range info.GuamiList {
			if guami := GUAMI(g); strings.HasSuffix(guami, suffix) {
				return guami
			}
		}
		return ""
	}
}

// ErrNoPeer reports that no hooked AMF meets a criterion.
var ErrNoPeer = errors.New("the NRF knows no such AMF with Cellproof")

func (c Criterion) meets(e entry) bool { return c(e.info) != "" }

// Knows reports whether any meets c.
func (d *Directory) Knows(c Criterion) bool { return len(d.find(c.meets)) > 0 }

// Ask calls each AMF that meets c until one does not fail. The NRF keeps the
// profile of an AMF that was killed, so silence makes it look for a successor.
func (d *Directory) Ask(ctx context.Context, c Criterion, call func(peer Peer, guami string) error) error {
	err := ErrNoPeer
	for next := range d.each(ctx, c.meets, "") {
		if err = call(next.peer, c(next.info)); err == nil {
			return nil
		}
		if !Answered(err) && ctx.Err() == nil {
			d.demote(next.peer)
		}
	}
	return cmp.Or(ctx.Err(), err)
}

// each yields every AMF that matches once, starting with the one whose root is
// first. It looks again each time, as a call may have brought news.
func (d *Directory) each(ctx context.Context, matches func(entry) bool, first string) iter.Seq[entry] {
	return func(yield func(entry) bool) {
		for asked := map[Peer]bool{}; ctx.Err() == nil; {
			left := slices.DeleteFunc(d.find(matches), func(e entry) bool { return asked[e.peer] })
			if len(left) == 0 {
				return
			}
			next := left[max(slices.IndexFunc(left, func(e entry) bool { return e.peer.root == first }), 0)]
			if asked[next.peer] = true; !yield(next) {
				return
			}
		}
	}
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
	for _, e := range d.find(func(e entry) bool { return strings.HasPrefix(uri, e.peer.root+"/") }) {
		return e.peer, true
	}
	return Peer{}, false
}

// Refresh asks the NRF now.
func (d *Directory) Refresh() {
	d.mu.Lock()
	defer d.mu.Unlock()
	if time.Since(d.fetched) > minAge {
		d.fetch()
	}
}

// Meet notes that a UE has gone to the AMF with this root, which may be new.
func (d *Directory) Meet(root string) {
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.everKnewAny = true; !slices.ContainsFunc(d.entries, func(e entry) bool { return e.peer.root == root }) {
		d.fetched = time.Time{}
	}
}

// Alone reports, without asking the NRF, that no other AMF has ever been seen.
func (d *Directory) Alone() bool {
	d.mu.Lock()
	defer d.mu.Unlock()
	return !d.everKnewAny
}

// Search calls every AMF until one has the UE, starting with the one whose root is
// lastSeen. If none has, it returns ErrInTransit if any did, or else ErrNoContext.
func (d *Directory) Search(ctx context.Context, lastSeen string, call func(Peer) error) error {
	verdict := ErrNoContext
	for next := range d.each(ctx, func(entry) bool { return true }, lastSeen) {
		switch err := call(next.peer); {
		case err == nil || errors.Is(err, ErrSpent):
			return err
		case errors.Is(err, ErrInTransit):
			verdict = ErrInTransit
			fallthrough
		case errors.Is(err, ErrMoved):
			d.Refresh() // it may have gone to an AMF that is new
		case !Answered(err) && ctx.Err() == nil:
			d.demote(next.peer)
		}
	}
	return cmp.Or[error](ctx.Err(), verdict)
}

// demote puts a silent peer last, and has the next look-up ask the NRF.
func (d *Directory) demote(peer Peer) {
	d.mu.Lock()
	defer d.mu.Unlock()
	if time.Since(d.fetched) > minAge {
		d.fetched = time.Time{}
	}
	for i := range d.entries {
		if d.entries[i].peer == peer {
			d.entries[i].silentAt = time.Now()
		}
	}
}

func (d *Directory) find(matches func(entry) bool) []entry {
	d.mu.Lock()
	defer d.mu.Unlock()
	// A profile that offers no proof may date from before that AMF's upgrade.
	refused := func(e entry) bool { return matches(e) && d.Trust.refusesUnasked(e.peer) }
	doubtful := !slices.ContainsFunc(d.entries, matches) || slices.ContainsFunc(d.entries, refused)
	if age := time.Since(d.fetched); age > maxAge || age > minAge && doubtful {
		d.fetch()
	}
	found := slices.DeleteFunc(slices.Clone(d.entries), func(e entry) bool { return !matches(e) })
	slices.SortStableFunc(found, func(a, b entry) int { return a.silentAt.Compare(b.silentAt) })
	return found
}

// fetch keeps the old answer if the NRF gives none. It needs the lock.
func (d *Directory) fetch() {
	self, amf := amfcontext.GetSelf(), models.NrfNfManagementNfType_AMF
	result, err := consumer.GetConsumer().SendSearchNFInstances(self.NrfUri, amf, amf, &NFDiscovery.SearchNFInstancesRequest{})
	if d.fetched = time.Now(); err != nil || result == nil {
		return
	}
	silentAt := map[Peer]time.Time{}
	for _, e := range d.entries {
		silentAt[e.peer] = e.silentAt
	}
	d.entries = nil
	for i := range result.NfInstances {
		profile := &result.NfInstances[i]
		peer := d.peerOf(profile)
		if peer.root == "" || peer.root == OwnRoot() || profile.AmfInfo == nil {
			continue
		}
		// Of two profiles with one address, the earlier is that of an AMF that was killed.
		d.entries = slices.DeleteFunc(d.entries, func(e entry) bool { return e.peer.root == peer.root })
		d.entries, d.everKnewAny = append(d.entries, entry{peer, profile.AmfInfo, silentAt[peer]}), true
	}
}

func (d *Directory) peerOf(profile *models.NrfNfDiscoveryNfProfile) Peer {
	peer := Peer{trust: d.Trust}
	for i := range profile.NfServices {
		switch service := &profile.NfServices[i]; service.ServiceName {
		case serviceName:
			peer.root, peer.features = service.ApiPrefix, parseFeatures(service.SupportedFeatures)
		case models.ServiceName_NAMF_COMM:
			peer.sbi = service.ApiPrefix
		}
	}
	return peer
}
