package scenario

import (
	"cmp"
	"crypto/rand"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/free5gc/amf/cellproof/internal/keyfile"
	"github.com/free5gc/amf/cellproof/lab/internal/deploy"
	"github.com/free5gc/amf/cellproof/lab/internal/gnb"
	"github.com/free5gc/amf/cellproof/lab/internal/rogue"
	"github.com/free5gc/amf/cellproof/lab/internal/ue"
	"github.com/free5gc/amf/cellproof/lab/internal/world"
	"github.com/free5gc/amf/cellproof/protocol/hibs"
	"github.com/free5gc/amf/cellproof/protocol/ident"
	"github.com/free5gc/amf/cellproof/protocol/policy"
	"github.com/free5gc/amf/cellproof/protocol/prim"
)

var errNotOurs = errors.New("this step changes the core, and so needs the lab's own")

// ownCore runs a step that must not touch a core which the lab did not start.
func (r *run) ownCore(f func(*deploy.Deployment) error) error {
	if r.Deployment.Core == nil {
		return errNotOurs
	}
	return f(r.Deployment)
}

func (r *run) stopPKG(Step) error {
	return r.ownCore(func(d *deploy.Deployment) error { return d.PKG.Stop() })
}

func (r *run) startPKG(Step) error {
	return r.ownCore(func(d *deploy.Deployment) error { return d.PKG.Start() })
}

func (r *run) killAMF(step Step) error {
	return r.ownCore(func(d *deploy.Deployment) error {
		d.AMFs[max(step.AMF, 1)-1].Kill()
		return nil
	})
}

func (r *run) startAMF(step Step) error {
	return r.ownCore(func(d *deploy.Deployment) error {
		if err := d.AMFs[max(step.AMF, 1)-1].Start(r.ctx); err != nil {
			return err
		}
		return r.awaitGNBs(0, "reconnect", (*gnb.GNB).Ready)
	})
}

func (r *run) killGNB(step Step) error {
	r.Do(r.gnb(step.At).Stop)
	r.Do(r.Broadcast)
	return nil
}

func (r *run) startGNB(step Step) error {
	r.Do(r.gnb(step.At).Start)
	return r.awaitGNBs(0, "come back", func(g *gnb.GNB) bool { return g.Ready() && g.Beacon() != nil })
}

func (r *run) awaitGNBs(extra time.Duration, what string, holds func(*gnb.GNB) bool) error {
	if !r.Await(world.Patience+extra, func() bool {
		return !slices.ContainsFunc(r.GNBs, func(g *gnb.GNB) bool { return !g.Transmitter.Off && !holds(g) })
	}) {
		return fmt.Errorf("the gNBs did not %s", what)
	}
	return nil
}

// changeRoots waits until every UE has learnt what change endorses. The news
// travels with the AMF's next key.
func (r *run) changeRoots(change func(*keyfile.Network) error) error {
	before := map[*ue.UE]int{}
	r.Do(func() {
		for _, u := range r.UEs {
			before[u] = u.Notices[prim.NoticeRootLearnt]
		}
	})
	if err := r.ownCore(func(d *deploy.Deployment) error { return change(d.Keys) }); err != nil || r.settings.SIB1.Policy == policy.Off {
		return err
	}
	return r.eachUE(func(u *ue.UE) error {
		if !r.Await(world.Patience, func() bool { return u.Notices[prim.NoticeRootLearnt] > before[u] }) {
			return fmt.Errorf("%s did not learn the root; is it connected, and is keys.amfLifetime short?", u.Name())
		}
		return nil
	})
}

// rotateRoot ends when every cell signs under the new root. For is the overlap,
// and Steps run as it begins.
func (r *run) rotateRoot(step Step) error {
	var old string
	r.Do(func() { old = world.Field(r.GNBs[0].Status(0), "root-serial") })
	err := r.changeRoots(func(keys *keyfile.Network) error {
		if err := keys.Rotate(rand.Reader, time.Now(), step.For, keyfile.DefaultRootLifetime+step.For); err != nil {
			return err
		}
		return r.inner(step)
	})
	if err != nil || old == "" {
		return err
	}
	return r.awaitGNBs(step.For, "move to the new root", func(g *gnb.GNB) bool { return world.Field(g.Status(0), "root-serial") != old })
}

// partner returns another operator's root key.
func (r *run) partner(plmn ident.PLMN) (key *hibs.RootKey, err error) {
	if r.partners[plmn] == nil {
		r.partners[plmn], err = hibs.GenerateRootKey(rand.Reader, plmn, r.Deployment.Keys.Root.Serial, hibs.ExpiryAt(time.Now().Add(24*time.Hour)))
	}
	return r.partners[plmn], err
}

func (r *run) certifyPartner(step Step) error {
	key, err := r.partner(step.PLMN)
	if err != nil {
		return err
	}
	return r.changeRoots(func(keys *keyfile.Network) error { return keys.Certify(rand.Reader, time.Now(), key.Root()) })
}

// hearPartner puts a genuine cell of the partner's on the air, without a core
// behind it, and asks whether the UEs would camp on it.
func (r *run) hearPartner(step Step) error {
	key, err := r.partner(step.PLMN)
	if err != nil {
		return err
	}
	sib1, err := rogue.Signer(key, ident.Cell{PLMN: step.PLMN, NCI: 1})
	if err != nil {
		return err
	}
	cell := r.raiseAs("partner's cell", rogue.Config{SIB1: sib1}, cmp.Or(r.serving(), r.GNBs[0]))
	defer r.lower(cell)
	want := step.Verifies || r.settings.SIB1.Policy == policy.Off
	r.Do(func() {
		for _, u := range r.UEs {
			if slices.ContainsFunc(u.Candidates(), func(c prim.Message) bool { return c.Peer == cell.Transmitter.Peer }) != want {
				err = fmt.Errorf("%s would use the partner's cell: %t, and %t was expected", u.Name(), !want, want)
			}
		}
	})
	return err
}
