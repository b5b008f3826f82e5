package differential

import (
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/free5gc/amf/cellproof/internal/repairs"
)

// allowance is one way in which a repair shows. It names the circumstances, and as
// far as it can what the repaired AMF must do in them.
type allowance struct {
	repair repairs.Name
	// parts is set if the AMFs hold different states afterwards.
	parts bool
	// explains takes the facts that it explains out of the difference.
	explains func(*difference) bool
}

var allowances = []allowance{
	{repairs.OldKey, false, func(d *difference) bool {
		return d.mendsField("SecurityKey", func(key string) bool { return strings.HasPrefix(key, freshKey) })
	}},
	{repairs.UnsentKey, false, func(d *difference) bool {
		return d.mendsField("SecurityContext", func(nh string) bool { return strings.HasSuffix(nh, nextHop) })
	}},
	{repairs.OldKey, false, func(d *difference) bool {
		// The old key took the phone back to the start of a chain.
		return d.since(nil, is("HandoverNotify")) && d.mendsField("SecurityContext", func(nh string) bool { return nh == nextHop })
	}},
	{repairs.Capabilities, false, func(d *difference) bool {
		return d.since(nil, is("PathSwitchRequest")) &&
			d.mendsField("UESecurityCapabilities", func(given string) bool { return given == registeredCapabilities })
	}},
	{repairs.PathSwitchFailure, false, func(d *difference) bool {
		return d.addsField("PathSwitchRequestFailure", releasedList)
	}},
	{repairs.OldKey, false, (*difference).sparesSecondContextSetup},
	{repairs.OldKey, true, (*difference).makesUpForSparedSetup},
	{repairs.SupersededContext, false, func(d *difference) bool {
		return d.takeExtra(func(f fact) bool {
			return f.name == "DELETE /nudm-sdm/v2/"+f.about+"/sdm-subscriptions/1" && d.registeredAfresh(f.about)
		})
	}},
	{repairs.SupersededContext, true, func(d *difference) bool {
		return d.takeExtra(func(f fact) bool {
			return (isRelease(f) && d.isOnlyRelease(f) || cancelsAtSMF(f)) && d.registeredAfresh(f.about)
		})
	}},
	{repairs.OldIdentity, true, func(d *difference) bool {
		turnedAway := d.stimulus == "InitialUEMessage" && slices.ContainsFunc(d.reference, isRelease)
		return turnedAway && !strings.Contains(d.note, "initial registration") && slices.ContainsFunc(d.subject, servesPhone) && d.takeIfNoWorse()
	}},
	{repairs.OldIdentity, true, func(d *difference) bool {
		// Both reject the phone. Only the AMF that has found its context has a policy association to end.
		rejected := slices.ContainsFunc(d.facts, func(f fact) bool { return strings.HasSuffix(f.brief(), "(RegistrationReject)") })
		return d.stimulus == "InitialUEMessage" && rejected && len(d.reference) == 0 &&
			d.takeExtra(named("DELETE /npcf-am-policy-control/v1/policies/"+d.about))
	}},
	{repairs.RepeatedNAS, true, func(d *difference) bool { return d.note == repeated && len(d.subject) == 0 && d.takeAll() }},
	{repairs.UnknownTarget, true, func(d *difference) bool {
		return d.stimulus == "HandoverRequired" && (strings.HasPrefix(d.note, string(unknownTarget)) || d.note == arbitraryNote) &&
			d.takeExtra(named("HandoverPreparationFailure"))
	}},
	{repairs.FailedHandover, true, func(d *difference) bool {
		return d.stimulus == "HandoverCancel" && d.takeExtra(named("HandoverCancelAcknowledge"))
	}},
	{repairs.FailedHandover, true, func(d *difference) bool {
		undone := slices.ContainsFunc(d.subject, func(f fact) bool {
			return isRelease(f) && d.inHandover(f.about) || cancelsAtSMF(f) && d.inHandover(f.about)
		})
		return (undone || d.inHandover(d.about) && slices.ContainsFunc(d.reference, named("panic"))) && d.takeIfNoWorse()
	}},
	{repairs.FailedHandover, true, func(d *difference) bool {
		return d.stimulus == "HandoverRequired" && d.since(nil, is("HandoverFailure", "HandoverCancel")) && d.takeExtra(named("HandoverRequest"))
	}},
	{repairs.UnfinishedRegistration, true, func(d *difference) bool {
		return d.leftRegistrationUnfinished() && d.takeIfNoWorse()
	}},
	{repairs.RANLists, true, func(d *difference) bool {
		// A failed switch leaves the UE with the target's RAN UE NGAP ID.
		failed := func(e exchange) bool { return slices.ContainsFunc(e.facts, named("PathSwitchRequestFailure")) }
		return d.stimulus != "PathSwitchRequest" && d.since(nil, failed) && d.takeIfNoWorse()
	}},
	{repairs.RANLists, true, func(d *difference) bool { return d.usedListAfterSwitch() && d.takeIfNoWorse() }},
}

// whenMoved is all that may differ between a phone that has moved and one that has not.
var whenMoved = []allowance{
	{repairs.OldIdentity, true, func(d *difference) bool {
		// It missed the identity that names its new AMF, and is told again.
		completed := func(e exchange) bool { return e.note == "Registration Complete" }
		registered := func(e exchange) bool { return e.note == "mobility registration" }
		return d.stimulus == "InitialUEMessage" && d.since(completed, registered) &&
			d.takeExtra(func(f fact) bool { return strings.HasSuffix(f.brief(), "(ConfigurationUpdateCommand)") })
	}},
}

const releasedList = "PDUSessionResourceReleasedListPSFail"

// lacksReleasedList is a fault even where the reference has it too.
func lacksReleasedList(f fact) bool {
	return f.name == "PathSwitchRequestFailure" && f.get(releasedList) == ""
}

func TestEachAllowedRepairIsListedAndDocumented(t *testing.T) {
	page, err := os.ReadFile("../../../docs/architecture.md")
	if err != nil {
		t.Fatal(err)
	}
	for _, a := range allowances {
		clause := repairs.All[a.repair]
		hasRow := slices.ContainsFunc(strings.Split(string(page), "\n"), func(line string) bool {
			return strings.HasPrefix(line, "|") && strings.Contains(line, "`"+string(a.repair)+"`") && strings.Contains(line, clause)
		})
		if clause == "" || !hasRow {
			t.Errorf("docs/architecture.md has no row with the repair `%s` and its clause, %q", a.repair, clause)
		}
	}
}

// sparesSecondContextSetup is sessions that are set up at a handover's target, where
// the stock AMF sets the whole context up again, with a key that is long out of use.
func (d *difference) sparesSecondContextSetup() bool {
	return d.since(nil, is("HandoverNotify")) && takeSameSessions(&d.reference, &d.subject)
}

// makesUpForSparedSetup is that one setup after all, once a new authentication has
// given it a new key to bring.
func (d *difference) makesUpForSparedSetup() bool {
	bringsNewKey := slices.ContainsFunc(d.subject, func(f fact) bool { return strings.HasPrefix(f.get("SecurityKey"), freshKey) })
	return bringsNewKey && d.since(nil, is("HandoverNotify")) && d.registeredAfresh(d.about) && takeSameSessions(&d.subject, &d.reference)
}

// takeSameSessions removes an Initial Context Setup from one side, and from the other a
// setup of the same sessions alone.
func takeSameSessions(withContext, without *[]fact) bool {
	i, j := slices.IndexFunc(*withContext, named("InitialContextSetupRequest")), slices.IndexFunc(*without, named("PDUSessionResourceSetupRequest"))
	if i < 0 || j < 0 {
		return false
	}
	whole, part := (*withContext)[i], (*without)[j]
	if whole.get("AMFUENGAPID") != part.get("AMFUENGAPID") || whole.get("NASPDU") != part.get("NASPDU") ||
		whole.get("PDUSessionResourceSetupListCxtReq") != part.get("PDUSessionResourceSetupListSUReq") {
		return false
	}
	*withContext, *without = slices.Delete(*withContext, i, i+1), slices.Delete(*without, j, j+1)
	return true
}

// registeredAfresh is true of a phone that has been authenticated twice.
func (d *difference) registeredAfresh(phone string) bool {
	times := 0
	for _, e := range d.past {
		if e.about == phone && e.note == "Security Mode Complete" {
			times++
		}
	}
	return times > 1
}

// isOnlyRelease reports that neither side has sent another for this connection.
func (d *difference) isOnlyRelease(release fact) bool {
	isSame := func(f fact) bool { return isRelease(f) && f.get("UENGAPIDs") == release.get("UENGAPIDs") }
	return !slices.ContainsFunc(without(d.facts, []fact{release}), isSame) &&
		!slices.ContainsFunc(d.past, func(e exchange) bool { return slices.ContainsFunc(e.facts, isSame) })
}

// inHandover is true of a phone whose last N2 handover has not reached its target.
func (d *difference) inHandover(phone string) bool {
	return d.sinceFor(phone, func(e exchange) bool {
		return e.stimulus == "HandoverNotify" && slices.ContainsFunc(e.facts, isRelease)
	}, is("HandoverRequired"))
}

// leftRegistrationUnfinished is true if the phone's connection at a gNB was released
// or switched while the AMF was waiting for a registration to end.
func (d *difference) leftRegistrationUnfinished() bool {
	left := false
	for _, e := range slices.Backward(d.past) {
		switch {
		case e.about != d.about || !strings.HasPrefix(e.from, "gNB"):
		case e.note == "Registration Complete" && slices.ContainsFunc(e.facts, named("DownlinkNASTransport")):
			return false
		case is("UEContextReleaseRequest", "UEContextReleaseComplete", "PathSwitchRequest")(e):
			left = true
		case left && (strings.Contains(e.note, " registration") || e.note == "Security Mode Complete"):
			return true
		}
	}
	return false
}

// usedListAfterSwitch is true if the AMF has had to go by the list of UEs of a gNB
// that one has been switched away from.
func (d *difference) usedListAfterSwitch() bool {
	var sources []string
	for _, e := range d.past {
		if e.stimulus == "PathSwitchRequest" {
			sources = append(sources, strings.TrimPrefix(e.note, "from "))
		}
		if slices.Contains(sources, e.from) && (is("NGReset", "end of the association")(e) || e.step == "wrong IDs" || slices.ContainsFunc(e.facts, named("ErrorIndication")) && e.step != "say anything") {
			return true
		}
	}
	return false
}
