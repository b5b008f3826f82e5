package scenario

import (
	"errors"
	"fmt"
	"maps"
	"reflect"
	"slices"
	"strings"
	"sync"

	"github.com/free5gc/amf/cellproof/internal/suggest"
	"github.com/free5gc/amf/cellproof/internal/yamlfile"
	"github.com/free5gc/amf/cellproof/lab/internal/nasue"
	"github.com/free5gc/amf/cellproof/protocol/ident"
)

// kind is what a step's "do" can name.
type kind struct {
	run func(*run, Step) error
	// needs and takes are the keys that the step must and may have.
	needs, takes string
	// attack says, for a report, what the attacker does and when it has won.
	attack        string
	before, after state
	// ownCore is a step that reaches into the core, and so cannot run with --core.
	ownCore bool
}

// state is what a step needs of the UEs, or how it leaves them.
type state int

const (
	anyState state = iota
	registered
	// served is with some PDU session, and inSession with the step's own.
	served
	inSession
	connected
	// carrying is connected, with traffic while the step's own steps run.
	carrying
)

const (
	rogueCellStory     = "A fake cell is the loudest when the UE is switched on. It wins if the UE speaks to it."
	rogueHandoverStory = "A fake cell repeats the target's broadcast, and so draws the UE at handover. It wins if the UE stays on it, or a real cell answers it."
	rogueAccessStory   = "A fake cell draws the UE as it comes from idle, and rejects it. It wins if the UE believes the reject."
	rogueReplayStory   = "A fake cell plays the UE a recording of its own registration. It wins if the UE answers, or believes the reject that follows."
	curiousSourceStory = "The old gNB goes on listening after the handover. It wins if it can decrypt a user packet."
	wearChainStory     = "Handovers are made to fail, and each uses up a next-hop key. The attacker wins if the UE is drawn off, or ends with the wrong key."
	downgradeStory     = "A real gNB strips or alters what it passes on. It wins if the UE goes on without the defence."
	falseNetworkStory  = "A network broadcasts the name of another. It wins if the UE accepts its challenge."
)

// kinds is set in init because repeat runs steps in its turn.
var kinds func() map[string]kind

func init() { kinds = sync.OnceValue(allKinds) }

func allKinds() map[string]kind {
	return map[string]kind{
		"attach":              {run: (*run).attach, takes: "at", after: connected},
		"handover":            {run: (*run).handover, needs: "via to", before: connected, after: connected},
		"refused-handover":    {run: (*run).refusedHandover, needs: "via to", before: connected, after: connected},
		"ping":                {run: (*run).ping, before: served, after: connected},
		"idle":                {run: (*run).idle},
		"update-registration": {run: (*run).updateRegistration, before: served, after: connected},
		"reauthenticate":      {run: (*run).reauthenticate, before: registered, after: connected},
		"deregister":          {run: (*run).deregister},
		"wait":                {run: (*run).wait, needs: "for"},
		"pause":               {run: (*run).pause},
		"repeat":              {run: (*run).repeat, needs: "times steps"},
		"move":                {run: (*run).move, needs: "to"},

		"tcp":             {run: (*run).tcp, takes: "direction bytes for session steps", before: inSession, after: carrying, ownCore: true},
		"stream":          {run: (*run).stream, takes: "direction every for lossy session steps", before: inSession, after: carrying, ownCore: true},
		"page":            {run: (*run).page, takes: "from session", before: inSession, after: connected},
		"open-session":    {run: (*run).openSession, needs: "session", takes: "slice", before: served, after: connected},
		"modify-session":  {run: (*run).modifySession, takes: "from session", before: inSession, after: connected},
		"release-session": {run: (*run).releaseSession, takes: "from session", before: inSession, after: connected},

		"stop-pkg":        {run: (*run).stopPKG, ownCore: true},
		"start-pkg":       {run: (*run).startPKG, ownCore: true},
		"kill-amf":        {run: (*run).killAMF, takes: "amf", ownCore: true},
		"start-amf":       {run: (*run).startAMF, takes: "amf", ownCore: true},
		"kill-gnb":        {run: (*run).killGNB, needs: "at"},
		"start-gnb":       {run: (*run).startGNB, needs: "at"},
		"rotate-root":     {run: (*run).rotateRoot, needs: "for", takes: "steps", ownCore: true},
		"certify-partner": {run: (*run).certifyPartner, needs: "plmn", ownCore: true},
		"hear-partner":    {run: (*run).hearPartner, needs: "plmn", takes: "verifies"},

		"rogue-cell":     {run: (*run).rogueCell, attack: rogueCellStory, needs: "at sib1", takes: "plmn", after: connected},
		"rogue-handover": {run: (*run).rogueHandover, attack: rogueHandoverStory, needs: "via to answer", takes: "flee", before: connected, after: connected},
		"rogue-access":   {run: (*run).rogueAccess, attack: rogueAccessStory, before: connected, after: connected},
		"rogue-replay":   {run: (*run).rogueReplay, attack: rogueReplayStory, before: connected, after: connected},
		"curious-source": {run: (*run).curiousSource, attack: curiousSourceStory, needs: "via to", before: connected, after: connected},
		"wear-chain":     {run: (*run).wearChain, attack: wearChainStory, needs: "to by times", before: connected, after: connected},
		"downgrade":      {run: (*run).downgrade, attack: downgradeStory, needs: "trick to", before: connected, after: connected},
		"false-network":  {run: (*run).falseNetwork, attack: falseNetworkStory, needs: "at plmn", after: connected},
	}
}

func (s *Scenario) validateSteps(steps []Step, times int, budget *int) (yamlfile.Line, error) {
	for i := range steps {
		steps[i].lowerKeywords()
		step := steps[i]
		if err := s.validateStep(step); err != nil {
			return step.Line, err
		}
		repeated := times * min(max(step.Times, 1), maxSteps)
		if *budget -= repeated; *budget < 0 {
			return step.Line, fmt.Errorf("the scenario has more than %d steps, with repetitions", maxSteps)
		}
		if line, err := s.validateSteps(step.Steps, repeated, budget); err != nil {
			return line, err
		}
	}
	return 0, nil
}

// lowerKeywords lets a file say "via: Xn". The gNBs' names keep their case.
func (step *Step) lowerKeywords() {
	for _, word := range []*string{&step.Do, &step.Via, &step.SIB1, &step.Answer, &step.Trick, &step.By, &step.From, &step.Direction} {
		*word = strings.ToLower(*word)
	}
}

func (s *Scenario) validateStep(step Step) error {
	all := kinds()
	k, known := all[step.Do]
	if !known {
		return notOneOf("do", step.Do, slices.Sorted(maps.Keys(all)))
	}
	var gnbs []string
	for _, site := range s.GNBs {
		gnbs = append(gnbs, site.Name)
	}
	choices := map[string][]string{
		"via": {"n2", "xn"}, "by": {"refusal", "rogue"}, "at": gnbs, "flee": gnbs, "to": append(gnbs[:len(gnbs):len(gnbs)], "next"),
		"sib1": {"unsigned", "forged", "stale", "partner"}, "answer": {"silent", "guess", "keyed", "harvest", "relay"},
		"trick": slices.Sorted(maps.Keys(tricks)), "direction": {up, down, "both"}, "from": {fromUE, fromNetwork},
	}
	for field, value := range reflect.ValueOf(step).Fields() {
		key := field.Tag.Get("yaml")
		needed := slices.Contains(strings.Fields(k.needs), key)
		switch {
		case key == "do" || key == "-":
		case value.IsZero() && needed:
			return fmt.Errorf("%s needs %q", step.Do, key)
		case value.IsZero():
		case !needed && !slices.Contains(strings.Fields(k.takes), key):
			return fmt.Errorf("%s does not take %q", step.Do, key)
		case choices[key] != nil && !slices.Contains(choices[key], value.String()):
			return notOneOf(key, value.String(), choices[key])
		case value.CanInt() && value.Int() < 0:
			return fmt.Errorf("%s must not be negative", key)
		}
	}
	switch {
	case step.AMF > s.amfs():
		return fmt.Errorf("no gNB connects to AMF %d", step.AMF)
	case step.Session > nasue.MaxSessionID:
		return fmt.Errorf("sessions are numbered from 1 to %d", nasue.MaxSessionID)
	case step.SIB1 == "partner" && step.PLMN == (ident.PLMN{}):
		return errors.New(`sib1: partner needs "plmn"`)
	case step.Do == "stream" && step.For == 0 && len(step.Steps) == 0:
		return errors.New(`stream needs "for" or "steps"`)
	}
	_, err := step.slice()
	return err
}

func notOneOf(key, value string, choices []string) error {
	return fmt.Errorf("%s: %.40q is not one of %s%s", key, value, strings.Join(choices, ", "), suggest.Question(value, choices))
}

// String describes a step for the progress output.
func (step Step) String() string {
	text := step.Do
	for field, value := range reflect.ValueOf(step).Fields() {
		if key := field.Tag.Get("yaml"); key != "do" && key != "-" && key != "steps" && !value.IsZero() {
			text += fmt.Sprintf(" %s=%v", key, value)
		}
	}
	return text
}
