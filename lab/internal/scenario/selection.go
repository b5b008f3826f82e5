package scenario

import (
	"cmp"
	"errors"
	"time"

	"github.com/free5gc/amf/cellproof/lab/internal/gnb"
	"github.com/free5gc/amf/cellproof/lab/internal/nasue"
	"github.com/free5gc/amf/cellproof/lab/internal/rogue"
	"github.com/free5gc/amf/cellproof/lab/internal/rrc"
	"github.com/free5gc/amf/cellproof/lab/internal/ue"
	"github.com/free5gc/amf/cellproof/lab/internal/world"
	"github.com/free5gc/amf/cellproof/protocol/hibs"
	"github.com/free5gc/amf/cellproof/protocol/ident"
	"github.com/free5gc/amf/cellproof/protocol/policy"
	"github.com/free5gc/amf/cellproof/protocol/prim"
)

// rogueCell is a louder cell at power-on. It wins if the UE speaks to it.
func (r *run) rogueCell(step Step) error {
	home := r.gnb(step.At)
	if err := r.eachUE(r.detach); err != nil {
		return err
	}
	r.placeAll(home)
	sib1, err := r.falseSIB1(step, home)
	if err != nil {
		return err
	}
	cell := r.raise(rogue.Config{SIB1: sib1, Answer: rogue.Silent}, home)
	beaten, err := r.verdicts(func(u *ue.UE) (bool, error) {
		r.Do(u.SwitchOn)
		return r.outcome(u, func() bool { return cell.Lured(u) }, func() bool { return world.AtRest(u) })
	})
	r.lower(cell)
	return cmp.Or(err, r.expect(beaten, r.settings.SIB1.Policy != policy.Off), r.restore(beaten, home))
}

// falseSIB1 returns the best that an attacker without the cell's key can broadcast.
func (r *run) falseSIB1(step Step, copied *gnb.GNB) (func() []byte, error) {
	cell, homeRoot := copied.Cell().Cell, r.Deployment.Keys.Root
	switch step.SIB1 {
	case "unsigned":
		return rrc.SIB1{Cell: cell, TAC: copied.TAC}.Encode, nil
	case "stale":
		var recorded []byte
		r.Do(func() { recorded = copied.Beacon() })
		const margin = 50 * time.Millisecond
		return func() []byte { return recorded }, r.wait(Step{For: copied.Cells[0].Validity + r.settings.SIB1.ClockTolerance + margin})
	case "partner":
		if step.PLMN == (ident.PLMN{}) {
			return nil, errors.New(`sib1: partner needs "plmn"`)
		}
	}
	// Its own secret, or a certified partner's, dressed up as the home root.
	owned, err := r.partner(step.PLMN)
	if err != nil {
		return nil, err
	}
	root, err := hibs.NewRootKey(owned.Secret(), cell.PLMN, homeRoot.Serial, homeRoot.Expiry)
	if err != nil {
		return nil, err
	}
	return rogue.Signer(root, cell)
}

// rogueAccess rejects UEs that come from idle. It wins if a UE believes the reject.
func (r *run) rogueAccess(Step) error { return r.ambush(rogue.Reject) }

// rogueReplay plays them their own registration first. It also wins if a UE answers that.
func (r *run) rogueReplay(Step) error { return r.ambush(rogue.Replay) }

// ambush repeats the serving cell's SIB1 live, and so draws the UEs that come from idle.
func (r *run) ambush(answer rogue.Answer) error {
	home, sessions := r.serving(), r.openSessions()
	if home == nil {
		return errNotAttached
	}
	if err := r.idle(Step{}); err != nil {
		return err
	}
	cell := r.raise(rogue.Config{SIB1: home.Beacon, Answer: answer}, home)
	beaten, err := r.verdicts(func(u *ue.UE) (bool, error) {
		var left int
		r.Do(func() {
			left = u.Notices[prim.NoticeCellUnproved]
			u.Ping()
		})
		won, err := r.outcome(u, func() bool { return u.Denied || cell.Answered[u] },
			func() bool { return cell.Lured(u) && u.Notices[prim.NoticeCellUnproved] > left })
		if err == nil && !won {
			err = r.recovers(u, sessions[u])
		}
		return won, err
	})
	r.lower(cell)
	return cmp.Or(err, r.expect(beaten, r.settings.Baron.Policy != policy.Off), r.restore(beaten, home))
}

// falseNetwork gets vectors under its own name and broadcasts another's. It wins
// if the UE accepts its challenge.
func (r *run) falseNetwork(step Step) error {
	home := r.gnb(step.At)
	if err := r.eachUE(r.detach); err != nil {
		return err
	}
	r.Do(func() { home.Claims = &step.PLMN })
	r.placeAll(home)
	beaten, err := r.verdicts(func(u *ue.UE) (bool, error) {
		var accepted, refused int
		r.Do(func() {
			accepted, refused = u.Challenges, u.Events[nasue.MACFailure]
			u.SwitchOn()
		})
		won, err := r.outcome(u, func() bool { return u.Challenges > accepted }, func() bool { return u.Events[nasue.MACFailure] > refused })
		// Either way the network then rejects it, as RES* holds the name too.
		r.Await(r.settings.Baron.Timeout, func() bool { return u.Denied })
		r.Do(u.SwitchOff)
		return won, err
	})
	r.Do(func() { home.Claims = nil })
	return cmp.Or(err, r.expect(beaten, r.settings.AKA.Bound), r.restore(nil, home))
}
