package scenario

import (
	"cmp"
	"encoding/hex"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/free5gc/amf/cellproof/lab/internal/nasue"
	"github.com/free5gc/amf/cellproof/lab/internal/transfer"
	"github.com/free5gc/amf/cellproof/lab/internal/ue"
	"github.com/free5gc/amf/cellproof/lab/internal/world"
)

// session returns the PDU session that a step is about.
func (step Step) session() uint8 { return uint8(cmp.Or(step.Session, nasue.SessionID)) }

// slice reads an S-NSSAI such as 1/112233.
func (step Step) slice() (nasue.Slice, error) {
	if step.Slice == "" {
		return nasue.Slice{}, nil
	}
	sstText, sdText, _ := strings.Cut(step.Slice, "/")
	sst, sstErr := strconv.ParseUint(sstText, 10, 8)
	sd, sdErr := hex.DecodeString(sdText)
	if sstErr != nil || sdErr != nil || len(sd) != 3 {
		return nasue.Slice{}, fmt.Errorf("slice: %q is not a type and six hexadecimal digits, as 1/112233 is", step.Slice)
	}
	return nasue.Slice{SST: uint8(sst), SD: [3]byte(sd)}, nil
}

// needSession fails unless every UE has the session.
func (r *run) needSession(id uint8) (err error) {
	r.Do(func() {
		for _, u := range r.UEs {
			if !u.AddressOf(id).IsValid() {
				err = fmt.Errorf("%s has no PDU session %d: an attach or open-session step must come first", u.Name(), id)
			}
		}
	})
	return err
}

// beforeCommand lets a release end first: the AMF would send the network's
// command down the old connection, and the SMF does not repeat it.
func (r *run) beforeCommand(step Step) error {
	if err := r.needSession(step.session()); err != nil || step.From != fromNetwork {
		return err
	}
	return r.awaitReleases()
}

func (r *run) openSession(step Step) error {
	slice, err := step.slice()
	if err = cmp.Or(err, r.needSession(nasue.SessionID)); err != nil {
		return err
	}
	return r.eachUE(func(u *ue.UE) error {
		if err := r.manage(u, nasue.SessionUp, func() { u.OpenSession(step.session(), slice) }); err != nil {
			return err
		}
		return r.check(u)
	})
}

func (r *run) modifySession(step Step) error {
	id := step.session()
	if err := r.beforeCommand(step); err != nil {
		return err
	}
	return r.keepsSession(func(u *ue.UE) error {
		if step.From == fromNetwork {
			return r.command(u, nasue.SessionModified, func(supi string) error {
				return r.Deployment.Core.ModifySession(supi, id, transfer.AMBRMbs/2)
			})
		}
		return r.manage(u, nasue.SessionModified, func() { u.ModifySession(id) })
	})
}

func (r *run) releaseSession(step Step) error {
	id := step.session()
	if err := r.beforeCommand(step); err != nil {
		return err
	}
	return r.eachUE(func(u *ue.UE) (err error) {
		if step.From == fromNetwork {
			err = r.command(u, nasue.SessionReleased, func(supi string) error { return r.Deployment.Core.ReleaseSession(supi, id) })
		} else {
			err = r.manage(u, nasue.SessionReleased, func() { u.CloseSession(id) })
		}
		if err != nil {
			return err
		}
		core := r.Deployment.Core
		if core != nil && !r.Await(world.Patience, func() bool { return !core.HasSession(r.supi(u), id) && core.PendingCalls() == 0 }) {
			return fmt.Errorf("the SMF still has %s's session", u.Name())
		}
		if id == nasue.SessionID {
			return nil // the UE has no service until it attaches again
		}
		return r.check(u)
	})
}

func (r *run) supi(u *ue.UE) string { return r.Deployment.Subscribers[slices.Index(r.UEs, u)].SUPI }

// manage has a UE send a session's request, from idle too, and waits for the outcome.
func (r *run) manage(u *ue.UE, want nasue.Event, request func()) error {
	if err := r.Serve(u); err != nil {
		return err
	}
	return r.command(u, want, func(string) error {
		r.Do(request)
		return nil
	})
}

// command starts a session's procedure, and waits for the UE to see its outcome.
func (r *run) command(u *ue.UE, want nasue.Event, start func(supi string) error) error {
	var done, rejected int
	r.Do(func() { done, rejected = u.Events[want], u.Events[nasue.SessionRejected] })
	if err := start(r.supi(u)); err != nil {
		return err
	}
	var refused bool
	ended := r.Await(world.Patience, func() bool {
		refused = u.Events[nasue.SessionRejected] > rejected
		return refused || u.Events[want] > done && u.Settled()
	})
	switch {
	case refused:
		return fmt.Errorf("the network refused %s's request", u.Name())
	case !ended:
		return fmt.Errorf("%s did not get to %q; if the SMF refused, core.log in --dir says why", u.Name(), want)
	}
	return nil
}
