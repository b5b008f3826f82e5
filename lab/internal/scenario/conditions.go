package scenario

import (
	"cmp"
	"errors"
	"fmt"
	"time"

	"github.com/free5gc/amf/cellproof/lab/internal/deploy"
)

// conditions are what the command line can change of a scenario.
type conditions struct {
	settings deploy.Settings
	ues      int
	// runningCore is one that the lab did not start.
	runningCore bool
}

// admit names, before anything starts, a gNB or a step that cannot work under c.
func (c conditions) admit(s *Scenario) error {
	for _, site := range s.GNBs {
		if class := cmp.Or(site.Class, "default"); c.settings.SIB1.Validity[class] == 0 {
			return fmt.Errorf("line %d, gNB %q: sib1.validity has no row %q", site.Line, site.Name, class)
		}
	}
	return c.admitSteps(s.Steps)
}

func (c conditions) admitSteps(steps []Step) error {
	for _, step := range steps {
		if err := c.admitStep(step); err != nil {
			return fmt.Errorf("line %d, %v: %w", step.Line, step, err)
		}
		if err := c.admitSteps(step.Steps); err != nil {
			return err
		}
	}
	return nil
}

func (c conditions) admitStep(step Step) error {
	flows := c.ues
	if step.Direction != up && step.Direction != down {
		flows *= 2
	}
	switch least := time.Duration(flows) * time.Second / maxStreamRate; {
	case c.runningCore && (kinds()[step.Do].ownCore || step.From == fromNetwork):
		return errors.New("this needs the lab's own core and data network, and so cannot run with --core")
	case step.Do == "page" && (step.From == fromUE || c.runningCore) && c.ues < 2:
		return errors.New("one UE pages another, so this needs two UEs or more")
	case step.Do == "stream" && cmp.Or(step.Every, defaultPeriod) < least:
		return fmt.Errorf("the lab carries %d packets a second, so for %d UEs \"every\" must be at least %v", maxStreamRate, c.ues, least)
	}
	return nil
}
