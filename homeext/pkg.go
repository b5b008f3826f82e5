package homeext

import (
	"cmp"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"net/http"
	"time"

	"github.com/sirupsen/logrus"

	"github.com/free5gc/amf/cellproof/internal/keyfile"
	"github.com/free5gc/amf/cellproof/internal/pkgapi"
	"github.com/free5gc/amf/cellproof/protocol/hibs"
)

const (
	// DefaultAMFLifetime is that of Singla et al., §6.1.
	DefaultAMFLifetime = 24 * time.Hour
	// Expiries are whole seconds, so a shorter key could end as it is issued.
	minAMFLifetime = 2 * time.Second
	// An AMF whose clock is behind must not find its key too long.
	maxAMFLifetime = hibs.MaxAMFLifetime - 24*time.Hour
	// rootWarning is how long before the last root's end each grant warns of it.
	rootWarning = 60 * 24 * time.Hour
)

// PKGConfig sets up a [PKG]. Only the two files must be given.
type PKGConfig struct {
	// RootFile and EnrolmentFile are read again whenever they change.
	RootFile, EnrolmentFile string
	// AMFLifetime is 24 hours if zero. A key ends with its root at the latest.
	AMFLifetime time.Duration
	// Now and Random must be safe for concurrent use.
	Now    func() time.Time
	Random io.Reader
	Log    *logrus.Entry
}

// PKG grants enrolled AMFs their keys. It is an http.Handler; [PKG.Serve] runs it
// over HTTP/2. Replicas share nothing but the two files.
type PKG struct {
	config     PKGConfig
	roots      *keyfile.Watched[keyfile.Roots]
	enrolment  *keyfile.WatchedEnrolment
	challenges *pkgChallenges
}

// NewPKG reads the files.
func NewPKG(config PKGConfig) (*PKG, error) {
	config.AMFLifetime = cmp.Or(config.AMFLifetime, DefaultAMFLifetime)
	if config.AMFLifetime < minAMFLifetime || config.AMFLifetime > maxAMFLifetime {
		return nil, fmt.Errorf("the AMF key lifetime is %v, not between %v and %d days",
			config.AMFLifetime, minAMFLifetime, maxAMFLifetime/(24*time.Hour))
	}
	config.Random = cmp.Or(config.Random, rand.Reader)
	config.Log = cmp.Or(config.Log, logrus.NewEntry(logrus.StandardLogger()))
	if config.Now == nil {
		config.Now = time.Now
	}
	keepOld := func(err error) {
		config.Log.WithError(err).Error("A changed file is unusable; its last good content stays in force")
	}
	p := &PKG{config: config}
	var err error
	if p.roots, err = keyfile.WatchRoots(config.RootFile, keepOld); err != nil {
		return nil, err
	}
	if p.enrolment, err = keyfile.WatchEnrolment(config.EnrolmentFile, keepOld); err != nil {
		return nil, err
	}
	if home, listed := p.roots.Current().PLMN, p.enrolment.Current().PLMN; home != listed {
		return nil, fmt.Errorf("%s is for %s, but %s is for %s", config.RootFile, home, config.EnrolmentFile, listed)
	}
	if p.challenges, err = newPKGChallenges(config.Random); err != nil {
		return nil, err
	}
	return p, nil
}

// Ready returns why the PKG can grant no key now, or nil.
func (p *PKG) Ready() error {
	if _, err := p.roots.Current().Issuing(p.config.Now()); err != nil {
		return fmt.Errorf("%w; run: cellproof keys rotate", err)
	}
	return nil
}

// authenticate spends the claim's challenge only once the signature holds, so
// that nobody else can use up an AMF's turn or the PKG's memory.
func (p *PKG) authenticate(now time.Time, claim pkgapi.Claim, signature []byte) *pkgRefusal {
	key, err := p.enrolment.AMF(claim.PLMN, claim.AMF)
	switch {
	case errors.Is(err, keyfile.ErrRevoked):
		return &pkgRefusal{http.StatusForbidden, pkgapi.CauseRevoked, "the AMF's credential is revoked"}
	case err != nil:
		return &pkgRefusal{http.StatusForbidden, pkgapi.CauseNotEnrolled, "the AMF is not enrolled"}
	case !claim.SignedBy(key, signature):
		return &pkgRefusal{http.StatusForbidden, pkgapi.CauseBadSignature, "the request is not signed with the AMF's enrolled credential"}
	}
	return p.challenges.spend(now, claim.AMF, claim.Challenge)
}

func (p *PKG) grant(now time.Time, claim pkgapi.Claim) (pkgapi.Answer, *pkgRefusal) {
	roots := p.roots.Current()
	key, err := roots.Issuing(now)
	if err != nil || roots.PLMN != claim.PLMN {
		return pkgapi.Answer{}, &pkgRefusal{http.StatusServiceUnavailable, pkgapi.CauseNoRoot,
			"the PKG has no valid root for this PLMN; run: cellproof keys rotate"}
	}
	expiry := min(hibs.ExpiryAt(now.Add(p.config.AMFLifetime)), key.Root().Expiry)
	grant, err := key.Issue(p.config.Random, now, claim.AMF, expiry, claim.Share)
	switch {
	case errors.Is(err, hibs.ErrOffCurve) || errors.Is(err, hibs.ErrSmallOrder):
		return pkgapi.Answer{}, &pkgRefusal{http.StatusBadRequest, "MANDATORY_IE_INCORRECT", "share: " + err.Error()}
	case err != nil:
		return pkgapi.Answer{}, &pkgRefusal{http.StatusInternalServerError, "SYSTEM_FAILURE", err.Error()}
	}
	if end := roots.Newest().Key.Root().Expiry.Time(); end.Sub(now) < rootWarning {
		p.config.Log.WithField("expires", end.Format(time.RFC3339)).Warn("The root has no successor; run: cellproof keys rotate")
	}
	return pkgapi.Answer{Root: key.Root(), Grant: grant, Endorsements: roots.Endorsements(now)}, nil
}
