package keyfile

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"time"

	"github.com/free5gc/amf/cellproof/protocol/hibs"
	"github.com/free5gc/amf/cellproof/protocol/ident"
)

const (
	// DefaultRootLifetime is that of Singla et al., §6.1.
	DefaultRootLifetime = 365 * 24 * time.Hour

	// Together these keep the endorsements within wire.MaxEndorsements.
	maxHomeRoots    = 8
	maxPartnerRoots = 56
)

// Roots is the content of a root key file.
type Roots struct {
	PLMN ident.PLMN
	// Home is oldest first, and never empty.
	Home []HomeRoot
	// Partners are roaming partners' roots, endorsed by the newest home root.
	Partners []hibs.Endorsement
}

// HomeRoot is one generation of a network's root key.
type HomeRoot struct {
	Key *hibs.RootKey
	// IssueFrom is when the PKG turns to this root. Until then UEs only learn it.
	IssueFrom time.Time
	// Endorsement is by the predecessor, if that was still valid.
	Endorsement *hibs.Endorsement
}

func (h HomeRoot) expired(now time.Time) bool { return h.Key.Root().Expiry.Passed(now) }

// NewRoots makes a network's first root.
func NewRoots(random io.Reader, now time.Time, plmn ident.PLMN, lifetime time.Duration) (*Roots, error) {
	first, err := newHomeRoot(random, plmn, 1, now, lifetime)
	if err != nil {
		return nil, err
	}
	return &Roots{PLMN: plmn, Home: []HomeRoot{first}}, nil
}

func newHomeRoot(random io.Reader, plmn ident.PLMN, serial uint8, from time.Time, lifetime time.Duration) (HomeRoot, error) {
	expiry, err := exactExpiry(from.Add(lifetime).Truncate(time.Second))
	if err != nil || lifetime < time.Second {
		return HomeRoot{}, fmt.Errorf("a root's lifetime must be at least 1s and end before 2106, and %v does not", lifetime)
	}
	key, err := hibs.GenerateRootKey(random, plmn, serial, expiry)
	return HomeRoot{Key: key, IssueFrom: from.UTC().Truncate(time.Millisecond)}, err
}

// Newest returns the last generation, which may not be issuing yet.
func (r *Roots) Newest() HomeRoot { return r.Home[len(r.Home)-1] }

// Issuing returns the root that the PKG uses at now: the newest whose time has
// come or, if there is none, the oldest that has not expired.
func (r *Roots) Issuing(now time.Time) (*hibs.RootKey, error) {
	var key *hibs.RootKey
	for _, h := range r.Home {
		if !h.expired(now) && (key == nil || !h.IssueFrom.After(now)) {
			key = h.Key
		}
	}
	if key == nil {
		return nil, hibs.ErrRootExpired
	}
	return key, nil
}

// Rotate adds a successor that issues from now+overlap on, for lifetime. It
// drops expired roots with their secrets.
func (r *Roots) Rotate(random io.Reader, now time.Time, overlap, lifetime time.Duration) error {
	last := r.Newest()
	live := slices.DeleteFunc(slices.Clone(r.Home), func(h HomeRoot) bool { return h.expired(now) })
	switch {
	case overlap < 0:
		return errors.New("the overlap must not be negative")
	case overlap > 0 && last.expired(now.Add(overlap)):
		return fmt.Errorf("root %d expires at %s, before the overlap would end; choose a shorter one",
			last.Key.Root().Serial, last.Key.Root().Expiry.Time().Format(time.RFC3339))
	case len(live) >= maxHomeRoots:
		return fmt.Errorf("%d roots are still valid, which is the limit", len(live))
	}
	next, err := newHomeRoot(random, r.PLMN, last.Key.Root().Serial+1, now.Add(overlap), lifetime)
	if err != nil {
		return err
	}
	if slices.ContainsFunc(live, func(h HomeRoot) bool { return sameSerial(h.Key.Root())(next.Key.Root()) }) {
		return fmt.Errorf("the next serial, %d, is still in use", next.Key.Root().Serial)
	}
	if !last.expired(now) {
		e, err := last.Key.Endorse(random, next.Key.Root())
		if err != nil {
			return err
		}
		next.Endorsement = &e
	}
	return r.succeed(random, now, append(live, next))
}

// Disown puts one new root in place of all the others, pending ones too: whoever has
// read the file has them all. None of them endorses it, as a thief could do that too.
func (r *Roots) Disown(random io.Reader, now time.Time, lifetime time.Duration) error {
	next, err := newHomeRoot(random, r.PLMN, r.Newest().Key.Root().Serial+1, now, lifetime)
	if err != nil {
		return err
	}
	return r.succeed(random, now, []HomeRoot{next})
}

// succeed takes new home roots, the last of which endorses the partners anew.
func (r *Roots) succeed(random io.Reader, now time.Time, home []HomeRoot) error {
	var partners []hibs.Endorsement
	for _, old := range r.livePartners(now) {
		e, err := home[len(home)-1].Key.Endorse(random, old.Root)
		if err != nil {
			return err
		}
		partners = append(partners, e)
	}
	r.Home, r.Partners = home, partners
	return nil
}

// WithdrawBefore stops endorsing a partner's roots that are older than the oldest
// that it still stands by, and returns them. Serials wrap round.
func (r *Roots) WithdrawBefore(oldest hibs.Root) (withdrawn []hibs.Root) {
	r.Partners = slices.DeleteFunc(r.Partners, func(e hibs.Endorsement) bool {
		older := e.Root.PLMN == oldest.PLMN && int8(e.Root.Serial-oldest.Serial) < 0
		if older {
			withdrawn = append(withdrawn, e.Root)
		}
		return older
	})
	return withdrawn
}

// Certify endorses a roaming partner's root, in place of any with its serial.
func (r *Roots) Certify(random io.Reader, now time.Time, partner hibs.Root) error {
	others := slices.DeleteFunc(r.livePartners(now), func(e hibs.Endorsement) bool { return sameSerial(partner)(e.Root) })
	switch {
	case partner.PLMN == r.PLMN:
		return fmt.Errorf("%s is the home network, not a partner", partner.PLMN)
	case partner.Expiry.Passed(now):
		return fmt.Errorf("the partner's %w", hibs.ErrRootExpired)
	case r.Newest().expired(now):
		return fmt.Errorf("the home %w", hibs.ErrRootExpired)
	case slices.ContainsFunc(r.Partners, func(e hibs.Endorsement) bool {
		return sameSerial(partner)(e.Root) && e.Root != partner && e.Root.Expiry >= partner.Expiry
	}):
		return fmt.Errorf("root %d of %s: %w, and UEs replace it only with one that expires later", partner.Serial, partner.PLMN, hibs.ErrSerialInUse)
	case len(others) >= maxPartnerRoots:
		return fmt.Errorf("%d partner roots are certified, which is the limit", len(others))
	}
	e, err := r.Newest().Key.Endorse(random, partner)
	if err == nil {
		r.Partners = append(others, e)
	}
	return err
}

func (r *Roots) livePartners(now time.Time) []hibs.Endorsement {
	return slices.DeleteFunc(slices.Clone(r.Partners), func(e hibs.Endorsement) bool { return e.Root.Expiry.Passed(now) })
}

// Endorsements returns those that a UE can still use, each after its signer's.
func (r *Roots) Endorsements(now time.Time) (all []hibs.Endorsement) {
	for i, h := range r.Home[1:] {
		if h.Endorsement != nil && !h.expired(now) && !r.Home[i].expired(now) {
			all = append(all, *h.Endorsement)
		}
	}
	if r.Newest().expired(now) {
		return all
	}
	return append(all, r.livePartners(now)...)
}

// Trust returns the trust store for a UE that is provisioned at now.
func (r *Roots) Trust(now time.Time) hibs.Trust {
	trust := hibs.Trust{Home: r.PLMN}
	for _, h := range r.Home {
		if !h.expired(now) {
			trust.Roots = append(trust.Roots, h.Key.Root())
		}
	}
	for _, e := range r.livePartners(now) {
		trust.Roots = append(trust.Roots, e.Root)
	}
	return trust
}
