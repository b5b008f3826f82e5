package scenario

import (
	"cmp"
	"errors"
	"slices"

	"github.com/free5gc/amf/cellproof/lab/internal/gnb"
	"github.com/free5gc/amf/cellproof/lab/internal/rogue"
	"github.com/free5gc/amf/cellproof/lab/internal/sim"
	"github.com/free5gc/amf/cellproof/lab/internal/ue"
	"github.com/free5gc/amf/cellproof/lab/internal/world"
	"github.com/free5gc/amf/cellproof/protocol/policy"
	"github.com/free5gc/amf/cellproof/protocol/prim"
	"github.com/free5gc/amf/cellproof/protocol/wire"
)

// curiousSource is a handover after which the old gNB records the radio. It wins
// if it decrypts a user packet.
func (r *run) curiousSource(step Step) error {
	source, target := r.serving(), r.gnb(step.To)
	if source == nil {
		return errNotAttached
	}
	r.Do(func() { r.air.Messages = nil })
	if err := r.handover(step); err != nil {
		return err
	}
	beaten, err := r.verdicts(func(u *ue.UE) (bool, error) { return r.overhears(source, target, u), nil })
	// On N2 the source never learns the target's key.
	return cmp.Or(err, r.expect(beaten, r.settings.Xn.Policy != policy.Off || step.Via == "n2"))
}

// overhears searches off the loop, which must keep its timers.
func (r *run) overhears(source, target *gnb.GNB, u *ue.UE) bool {
	var curious *rogue.Curious
	var air []sim.Message
	r.Do(func() {
		curious = rogue.NewCurious(source.Name, &r.wired)
		air = slices.DeleteFunc(slices.Clone(r.air.Messages), func(m sim.Message) bool {
			return (m.From != u.Name() || m.To != target.Name) && (m.From != target.Name || m.To != u.Name())
		})
	})
	return curious.Decrypts(target.Transmitter, air)
}

// trick is one way for a real gNB to cheat the UE out of a defence.
type trick struct {
	// via is the handover that it spoils, or zero for the registration.
	via      prim.Kind
	atTarget bool
	cheat    func(action *prim.Message)
}

func strip(kind prim.Kind) func(*prim.Message) {
	return func(action *prim.Message) {
		if action.Kind == kind {
			action.Container = nil
		}
	}
}

// deny takes the defences out of the handover command and, if both is set, out
// of the request to the target.
func deny(both bool) func(*prim.Message) {
	without := func(encoded []byte) []byte {
		fields, err := wire.Parse(encoded)
		if err != nil || len(encoded) == 0 {
			return encoded
		}
		fields.Defences, fields.Token = 0, [16]byte{}
		return fields.Marshal()
	}
	return func(action *prim.Message) {
		if action.Kind == prim.RRCReconfiguration {
			action.Container = without(action.Container)
		} else if action.Kind == prim.Xn && both {
			action.Data = without(action.Data)
		}
	}
}

var tricks = map[string]trick{
	"strip-offer":        {cheat: strip(prim.NGUplinkNAS), atTarget: true},
	"strip-challenge":    {via: prim.StartN2Handover, cheat: strip(prim.NGHandoverRequired)},
	"strip-command":      {via: prim.StartXnHandover, cheat: strip(prim.RRCReconfiguration)},
	"strip-path-switch":  {via: prim.StartXnHandover, cheat: strip(prim.NGPathSwitch), atTarget: true},
	"deny-ue":            {via: prim.StartXnHandover, cheat: deny(true)},
	"deny-target":        {via: prim.StartXnHandover, cheat: deny(false)},
	"false-capabilities": {via: prim.StartXnHandover, atTarget: true},
}

// downgrade lets one gNB cheat. It wins if the UE goes on without the defence,
// and under prefer that must be counted.
func (r *run) downgrade(step Step) error {
	source, target, t := r.serving(), r.gnb(step.To), tricks[step.Trick]
	if source == nil {
		return errNotAttached
	}
	if t.cheat == nil {
		return r.falseCapabilities(step, target)
	}
	cheater, attack := source, func(u *ue.UE) (bool, error) { return r.spoiltHandover(u, t.via, source, target) }
	if t.atTarget {
		cheater = target
	}
	if t.via == 0 {
		attack = func(u *ue.UE) (bool, error) { return r.spoiltRegistration(u, target) }
	}
	var served, refused int
	r.Do(func() {
		cheater.Cheat = t.cheat
		served, refused = r.downgrades()
	})
	beaten, err := r.verdicts(attack)
	r.Do(func() {
		cheater.Cheat = nil
		nowServed, nowRefused := r.downgrades()
		served, refused = nowServed-served, nowRefused-refused
	})
	level := r.settings.Xn.Policy
	if t.via != prim.StartXnHandover {
		level = r.settings.Baron.Policy
	}
	switch {
	case err != nil:
	case level == policy.Prefer && served < len(r.UEs), level == policy.Require && refused < len(r.UEs):
		err = errors.New("the downgrade went unnoticed")
	case level != policy.Prefer:
		err = r.expect(beaten, level == policy.Require)
	}
	if t.via == 0 {
		err = cmp.Or(err, r.eachUE(r.detach)) // to negotiate afresh
	}
	return cmp.Or(err, r.restore(nil, target))
}

func (r *run) spoiltRegistration(u *ue.UE, at *gnb.GNB) (bool, error) {
	if err := r.detach(u); err != nil {
		return false, err
	}
	var barred int
	r.Do(func() {
		barred = u.Notices[prim.NoticeDowngradeRefused] + u.Notices[prim.NoticeRogueDetected]
		r.Place(u, r.near(u, at))
		u.SwitchOn()
	})
	won, err := r.outcome(u,
		func() bool { return world.AtRest(u) && world.Field(u.Status(), "defences") == "none" },
		func() bool {
			return u.Denied || u.Notices[prim.NoticeDowngradeRefused]+u.Notices[prim.NoticeRogueDetected] > barred
		})
	if err == nil && !won {
		r.Await(r.settings.Baron.Timeout, func() bool { return u.Denied || world.AtRest(u) })
	}
	return won, err
}

// spoiltHandover reports whether the UE reached the target with no token, or
// under a key that the source can derive.
func (r *run) spoiltHandover(u *ue.UE, via prim.Kind, source, target *gnb.GNB) (bool, error) {
	var attempt *world.Attempt
	var tokens int
	var err error
	r.Do(func() {
		tokens = u.Notices[prim.NoticeTokenVerified]
		attempt, err = r.Begin(u, via, r.near(u, target))
	})
	if attempt == nil {
		return false, err
	}
	arrived, err := r.outcome(u, attempt.Arrived, attempt.Failed)
	if !arrived {
		return false, err
	}
	r.Do(func() { tokens = u.Notices[prim.NoticeTokenVerified] - tokens })
	r.Ping(u, r.settings.Baron.Timeout)
	return tokens == 0 || r.overhears(source, target, u), nil
}

// falseCapabilities wins if the AMF returns what the gNB made up.
func (r *run) falseCapabilities(step Step, target *gnb.GNB) error {
	var lost, logged int
	r.Do(func() {
		target.FalseCapabilities, lost, logged = true, target.LostCapabilities, r.amfEvents("capabilities-mismatch")
	})
	err := r.handover(Step{Via: "xn", To: step.To})
	r.Do(func() {
		target.FalseCapabilities, lost, logged = false, target.LostCapabilities-lost, r.amfEvents("capabilities-mismatch")-logged
		r.falseReports += logged
	})
	if err != nil {
		return err
	}
	beaten, _ := r.verdicts(func(*ue.UE) (bool, error) { return lost > 0, nil })
	defended := r.settings.Chosen() != 0
	if defended && logged < len(r.UEs) {
		return errors.New("the AMF did not log the false capabilities")
	}
	return r.expect(beaten, defended)
}
