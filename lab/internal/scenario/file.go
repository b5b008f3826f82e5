// Package scenario reads and runs the lab's scenarios. docs/lab.md describes
// their files.
package scenario

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/free5gc/amf/cellproof/config"
	"github.com/free5gc/amf/cellproof/internal/suggest"
	"github.com/free5gc/amf/cellproof/internal/yamlfile"
	"github.com/free5gc/amf/cellproof/lab/internal/deploy"
	"github.com/free5gc/amf/cellproof/protocol/ident"
)

const (
	version = 1

	// MaxUEs is as many as can verify every SIB1 on one core. For more there
	// is `cellproof load`.
	MaxUEs  = 200
	maxGNBs = 64
	// maxSteps counts each repetition.
	maxSteps = 100_000
)

// Scenario is one file.
type Scenario struct {
	Version int            `yaml:"version"`
	Summary yamlfile.Prose `yaml:"summary"`
	UEs     int            `yaml:"ues"`
	// StockAMFs lists the AMFs, from 1, that run without Cellproof.
	StockAMFs []int           `yaml:"stockAmfs"`
	Settings  deploy.Settings `yaml:"settings"`
	GNBs      []Site          `yaml:"gnbs"`
	Steps     []Step          `yaml:"steps"`

	Name string `yaml:"-"`
}

// Site is one gNB.
type Site struct {
	Name  string  `yaml:"name"`
	X     float64 `yaml:"x"`
	Y     float64 `yaml:"y"`
	Power float64 `yaml:"power"`
	// AMFs are the numbers, from 1, of those that it connects to.
	AMFs  []int  `yaml:"amfs"`
	Class string `yaml:"class"`

	Line yamlfile.Line `yaml:"-"`
}

// Step is one thing that every UE, or the network, does. Do decides which of
// the other keys it takes.
type Step struct {
	Do        string        `yaml:"do"`
	Via       string        `yaml:"via"`
	To        string        `yaml:"to"`
	At        string        `yaml:"at"`
	Flee      string        `yaml:"flee"`
	SIB1      string        `yaml:"sib1"`
	Answer    string        `yaml:"answer"`
	Trick     string        `yaml:"trick"`
	By        string        `yaml:"by"`
	PLMN      ident.PLMN    `yaml:"plmn"`
	For       time.Duration `yaml:"for"`
	Times     int           `yaml:"times"`
	AMF       int           `yaml:"amf"`
	Verifies  bool          `yaml:"verifies"`
	Session   int           `yaml:"session"`
	Slice     string        `yaml:"slice"`
	From      string        `yaml:"from"`
	Direction string        `yaml:"direction"`
	Bytes     int           `yaml:"bytes"`
	Every     time.Duration `yaml:"every"`
	Lossy     bool          `yaml:"lossy"`
	Steps     []Step        `yaml:"steps"`

	Line yamlfile.Line `yaml:"-"`
}

// Builtin returns the scenarios in the binary, by name.
func Builtin() (all []*Scenario, err error) {
	for _, name := range builtinNames() {
		s, loadErr := Load(name)
		all, err = append(all, s), errors.Join(err, loadErr)
	}
	return all, err
}

func builtinNames() (names []string) {
	files, _ := fs.Glob(config.Scenarios, "scenarios/*.yaml") // which fails only for a bad pattern
	for _, file := range files {
		names = append(names, nameOf(file))
	}
	return names
}

func nameOf(file string) string { return strings.TrimSuffix(path.Base(file), path.Ext(file)) }

// Load reads a built-in scenario, or else a file.
func Load(nameOrFile string) (*Scenario, error) {
	s := &Scenario{Name: nameOf(nameOrFile), Version: version, UEs: 1, Settings: deploy.DefaultSettings()}
	data, err := config.Scenarios.ReadFile("scenarios/" + nameOrFile + ".yaml")
	if err == nil {
		err = yamlfile.Decode(nameOrFile, data, s)
	} else if _, err = os.Stat(nameOrFile); errors.Is(err, fs.ErrNotExist) {
		return nil, fmt.Errorf("%q is neither a built-in scenario nor a file%s\nhint: see `cellproof lab list`", nameOrFile, suggest.Question(nameOrFile, builtinNames()))
	} else {
		err = yamlfile.Load(nameOrFile, s)
	}
	if err != nil {
		return nil, err
	}
	if line, err := s.validate(); err != nil {
		return nil, &yamlfile.Error{File: nameOrFile, Line: line, Err: err}
	}
	return s, nil
}

// gnbName fits NGAP's RAN Node Name, and is not one of the lab's own names.
var gnbName, reserved = regexp.MustCompile(`^[A-Za-z0-9][A-Za-z0-9.-]{0,31}$`), regexp.MustCompile(`^(next|rogue|(ue|amf)\d*)$`)

func (s *Scenario) validate() (yamlfile.Line, error) {
	switch {
	case s.Version != version:
		return 0, fmt.Errorf("version is %d, and this release reads version %d", s.Version, version)
	case len(s.GNBs) == 0 || len(s.GNBs) > maxGNBs:
		return 0, fmt.Errorf("gnbs must list from 1 to %d gNBs", maxGNBs)
	case len(s.Steps) == 0:
		return 0, errors.New("steps is empty")
	}
	for i, site := range s.GNBs {
		switch {
		case !gnbName.MatchString(site.Name) || reserved.MatchString(site.Name):
			return site.Line, fmt.Errorf("gNB name %q is not up to 32 letters, digits, dots and hyphens, or is one of the lab's own", site.Name)
		case s.site(site.Name) != i:
			return site.Line, fmt.Errorf("two gNBs are named %q", site.Name)
		case slices.ContainsFunc(site.AMFs, func(n int) bool { return n < 1 || n > deploy.MaxAMFs }):
			return site.Line, fmt.Errorf("AMFs are numbered from 1 to %d", deploy.MaxAMFs)
		}
	}
	for _, n := range s.StockAMFs {
		if n < 1 || n > s.amfs() {
			return 0, fmt.Errorf("stockAmfs: no gNB connects to AMF %d", n)
		}
	}
	if err := s.Settings.Check(); err != nil {
		return 0, fmt.Errorf("settings: %w", err)
	}
	budget := maxSteps
	if line, err := s.validateSteps(s.Steps, 1, &budget); err != nil {
		return line, err
	}
	return s.rehearse()
}

func (s *Scenario) site(name string) int {
	return slices.IndexFunc(s.GNBs, func(site Site) bool { return site.Name == name })
}

func (s *Scenario) amfs() int {
	most := 1
	for _, site := range s.GNBs {
		most = slices.Max(append([]int{most}, site.AMFs...))
	}
	return most
}
