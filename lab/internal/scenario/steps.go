package scenario

import (
	"errors"
	"fmt"
	"maps"
	"reflect"
	"slices"
	"strings"

	"github.com/free5gc/amf/cellproof/internal/yamlfile"
	"github.com/free5gc/amf/cellproof/lab/internal/nasue"
)

// kind is what a step's "do" can name.
type kind struct {
	run func(*run, Step) error
	// needs and takes are the keys that the step must and may have.
	needs, takes string
	attack       bool
}

// kinds is a function because repeat runs steps in its turn.
func kinds() map[string]kind {
	return map[string]kind{
		"attach":              {run: (*run).attach, takes: "at"},
		"handover":            {run: (*run).handover, needs: "via to"},
		"refused-handover":    {run: (*run).refusedHandover, needs: "via to"},
		"ping":                {run: (*run).ping},
		"idle":                {run: (*run).idle},
		"update-registration": {run: (*run).updateRegistration},
		"reauthenticate":      {run: (*run).reauthenticate},
		"deregister":          {run: (*run).deregister},
		"wait":                {run: (*run).wait, needs: "for"},
		"pause":               {run: (*run).pause},
		"repeat":              {run: (*run).repeat, needs: "times steps"},
		"move":                {run: (*run).move, needs: "to"},

		"tcp":             {run: (*run).tcp, takes: "direction bytes for session steps"},
		"stream":          {run: (*run).stream, takes: "direction every for lossy session steps"},
		"page":            {run: (*run).page, takes: "from session"},
		"open-session":    {run: (*run).openSession, needs: "session", takes: "slice"},
		"modify-session":  {run: (*run).modifySession, takes: "from session"},
		"release-session": {run: (*run).releaseSession, takes: "from session"},

		"stop-pkg":        {run: (*run).stopPKG},
		"start-pkg":       {run: (*run).startPKG},
		"kill-amf":        {run: (*run).killAMF, takes: "amf"},
		"start-amf":       {run: (*run).startAMF, takes: "amf"},
		"kill-gnb":        {run: (*run).killGNB, needs: "at"},
		"start-gnb":       {run: (*run).startGNB, needs: "at"},
		"rotate-root":     {run: (*run).rotateRoot, needs: "for", takes: "steps"},
		"certify-partner": {run: (*run).certifyPartner, needs: "plmn"},
		"hear-partner":    {run: (*run).hearPartner, needs: "plmn", takes: "verifies"},

		"rogue-cell":     {run: (*run).rogueCell, attack: true, needs: "at sib1", takes: "plmn"},
		"rogue-handover": {run: (*run).rogueHandover, attack: true, needs: "via to answer", takes: "flee"},
		"rogue-access":   {run: (*run).rogueAccess, attack: true},
		"rogue-replay":   {run: (*run).rogueReplay, attack: true},
		"curious-source": {run: (*run).curiousSource, attack: true, needs: "via to"},
		"wear-chain":     {run: (*run).wearChain, attack: true, needs: "to by times"},
		"downgrade":      {run: (*run).downgrade, attack: true, needs: "trick to"},
		"false-network":  {run: (*run).falseNetwork, attack: true, needs: "at plmn"},
	}
}

func (s *Scenario) validateSteps(steps []Step, times int, budget *int) (yamlfile.Line, error) {
	for _, step := range steps {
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

func (s *Scenario) validateStep(step Step) error {
	all := kinds()
	k, known := all[step.Do]
	if !known {
		return fmt.Errorf("do: %q is not one of %s", step.Do, strings.Join(slices.Sorted(maps.Keys(all)), ", "))
	}
	var gnbs []string
	for _, site := range s.GNBs {
		gnbs = append(gnbs, site.Name)
	}
	choices := map[string][]string{
		"via": {"n2", "xn"}, "by": {"refusal", "rogue"}, "at": gnbs, "flee": gnbs, "to": append(gnbs[:len(gnbs):len(gnbs)], "next"),
		"sib1": {"unsigned", "forged", "stale", "partner"}, "answer": {"silent", "guess", "harvest", "relay"},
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
			return fmt.Errorf("%s: %q is not one of %s", key, value.String(), strings.Join(choices[key], ", "))
		case value.CanInt() && value.Int() < 0:
			return fmt.Errorf("%s must not be negative", key)
		}
	}
	switch {
	case step.AMF > s.amfs():
		return fmt.Errorf("no gNB connects to AMF %d", step.AMF)
	case step.Session > nasue.MaxSessionID:
		return fmt.Errorf("sessions are numbered from 1 to %d", nasue.MaxSessionID)
	case step.Do == "stream" && step.For == 0 && len(step.Steps) == 0:
		return errors.New(`stream needs "for" or "steps"`)
	}
	_, err := step.slice()
	return err
}

// needOwnCore refuses the steps that reach into the core, for a run on a core that the lab did not start.
func needOwnCore(steps []Step) error {
	for _, step := range steps {
		if step.Do == "tcp" || step.Do == "stream" || step.From == fromNetwork {
			return fmt.Errorf("line %d, %v: this needs the lab's own core and data network, and so cannot run with --core", step.Line, step)
		}
		if err := needOwnCore(step.Steps); err != nil {
			return err
		}
	}
	return nil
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
