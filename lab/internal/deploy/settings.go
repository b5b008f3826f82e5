package deploy

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/free5gc/amf/cellproof/internal/settings"
	"github.com/free5gc/amf/cellproof/internal/yamlfile"
	"github.com/free5gc/amf/cellproof/protocol/hibs"
	"github.com/free5gc/amf/cellproof/protocol/policy"
)

// Settings are those of a scenario's file and of --set. They apply to every
// party in the lab.
type Settings struct {
	settings.Defences `yaml:",inline"`
	Keys              struct {
		CellLifetime time.Duration `yaml:"cellLifetime"`
		AMFLifetime  time.Duration `yaml:"amfLifetime"`
		MaxRate      int           `yaml:"maxRate"`
	} `yaml:"keys"`
	AKA struct {
		// Bound binds every subscriber's AKA to the serving network.
		Bound bool `yaml:"bound"`
	} `yaml:"aka"`
	UE struct {
		MakeBeforeBreak bool `yaml:"makeBeforeBreak"`
	} `yaml:"ue"`
	GNB struct {
		// Forwarding keeps user packets across a handover.
		Forwarding bool `yaml:"forwarding"`
		// Inactivity is how long a UE may be silent before it is released; zero is for ever.
		Inactivity time.Duration `yaml:"inactivity"`
	} `yaml:"gnb"`
	AMF struct {
		LogLevel string `yaml:"logLevel"`
		// Workers is free5GC's ngapWorkerPoolSize; zero is one for each core.
		Workers int `yaml:"workers"`
	} `yaml:"amf"`
	Core struct {
		// OAuth has the NRF issue access tokens, and every function ask for one.
		OAuth bool `yaml:"oauth"`
		// CloseIdle has the functions close a connection as soon as free5GC's do.
		CloseIdle bool `yaml:"closeIdle"`
	} `yaml:"core"`
	Delay Delays `yaml:"delay"`
}

const maxWorkers = 1024

// DefaultSettings require every defence.
func DefaultSettings() Settings {
	amf := settings.DefaultAMF()
	s := Settings{Defences: amf.Defences}
	s.SetLevel(policy.Require)
	s.Keys.CellLifetime, s.Keys.AMFLifetime, s.Keys.MaxRate = amf.Keys.CellLifetime, 24*time.Hour, amf.Keys.MaxRate
	s.GNB.Forwarding, s.AMF.LogLevel = true, "info"
	return s
}

// nextAssignment finds where a list such as a=1,b=2 goes on. No value has an "=".
var nextAssignment = regexp.MustCompile(`, *([\w.]+=)`)

// Apply makes the command line's changes: first --defences, then each KEY=VALUE.
// The key "policy" stands for all three policies.
func (s *Settings) Apply(defences bool, assignments []string) error {
	if !defences {
		s.SetLevel(policy.Off)
		s.AKA.Bound = false
	}
	var each []string
	for _, list := range assignments {
		each = append(each, strings.Split(nextAssignment.ReplaceAllString(list, "\x00$1"), "\x00")...)
	}
	for _, assignment := range each {
		key, value, ok := strings.Cut(assignment, "=")
		if !ok {
			return fmt.Errorf("--set %q is not KEY=VALUE", assignment)
		}
		keys := []string{key}
		if key == "policy" {
			keys = []string{"sib1.policy", "baron.policy", "xn.policy"}
		}
		for _, key := range keys {
			if err := yamlfile.Set(s, key, value); err != nil {
				return fmt.Errorf("--set: %w", err)
			}
		}
	}
	return s.Check()
}

// Check names the first key whose value is out of range.
func (s *Settings) Check() error {
	k := &s.Keys
	switch {
	case k.CellLifetime < settings.MinKeyLifetime || k.CellLifetime > hibs.MaxCellLifetime:
		return fmt.Errorf("keys.cellLifetime must be from %v to %v", settings.MinKeyLifetime, hibs.MaxCellLifetime)
	case k.AMFLifetime < settings.MinKeyLifetime || k.AMFLifetime > hibs.MaxAMFLifetime:
		return fmt.Errorf("keys.amfLifetime must be from %v to %v", settings.MinKeyLifetime, hibs.MaxAMFLifetime)
	case k.MaxRate < 1:
		return errors.New("keys.maxRate must be at least 1")
	case s.GNB.Inactivity != 0 && s.GNB.Inactivity < settings.MinTimer:
		return fmt.Errorf("gnb.inactivity must be 0, for ever, or at least %v", settings.MinTimer)
	case s.AMF.Workers < 0 || s.AMF.Workers > maxWorkers:
		return fmt.Errorf("amf.workers must be from 0, for one a core, to %d", maxWorkers)
	case !slices.Contains([]string{"trace", "debug", "info", "warn", "error"}, s.AMF.LogLevel):
		return fmt.Errorf("amf.logLevel is %q, not trace, debug, info, warn or error", s.AMF.LogLevel)
	}
	return cmp.Or(s.Delay.check(), s.Validate())
}
