package compose

import (
	"cmp"
	"fmt"
	"net"
	"slices"

	"github.com/google/uuid"
	"gopkg.in/yaml.v3"
)

const proxyService = "cellproof-udm-proxy"

// proxy is the UDM proxy's place in the network. The UDM gets a copy of its own
// file in which it registers the proxy's name with the NRF.
type proxy struct {
	UDMService, UDMTarget string
	Networks              attachments
	Port, UDM, UDR        string
	// NRF is empty without OAuth.
	NRF, InstanceID string
	Bound           []string

	udmFile []byte
}

// sbiConfig is what the files of all free5GC's functions have in common.
type sbiConfig struct {
	InstanceID string `yaml:"nfInstanceId"`
	SBI        struct {
		Scheme string
		Host   string `yaml:"registerIPv4"`
		Port   string
		OAuth  bool
	}
}

func (c *sbiConfig) root() string { return "http://" + net.JoinHostPort(c.SBI.Host, c.SBI.Port) }

func (p *Project) onlyFunction(configName string) (function, *sbiConfig, error) {
	found := p.functions(configName)
	if len(found) != 1 {
		return function{}, nil, fmt.Errorf("exactly one service must mount a file as %s, and %d do", configName, len(found))
	}
	var file struct{ Configuration sbiConfig }
	switch err, sbi := readForeign(found[0].file, &file), &file.Configuration.SBI; {
	case err != nil:
		return function{}, nil, err
	case sbi.Host == "" || sbi.Port == "":
		return function{}, nil, fmt.Errorf("%s lacks sbi.registerIPv4 or sbi.port", found[0].file)
	case sbi.Scheme != "http":
		return function{}, nil, fmt.Errorf("%s has the scheme %q, for which the proxy needs certificates of yours\n"+
			"hint: set it up by hand, as docs/bound-aka.md says", found[0].file, sbi.Scheme)
	}
	return found[0], &file.Configuration, nil
}

func (p *Project) planProxy(bound []string) (*proxy, error) {
	udm, udmConfig, udmErr := p.onlyFunction("udmcfg.yaml")
	udr, udrConfig, udrErr := p.onlyFunction("udrcfg.yaml")
	nrf, nrfConfig, nrfErr := p.onlyFunction("nrfcfg.yaml")
	err := cmp.Or(udmErr, udrErr, nrfErr)
	if err != nil {
		return nil, err
	}
	plan := &proxy{
		UDMService: udm.service, UDMTarget: udm.target, Port: udmConfig.SBI.Port, UDM: udmConfig.root(), UDR: udrConfig.root(),
		InstanceID: cmp.Or(udmConfig.InstanceID, instanceID(udmConfig.root())), Bound: bound,
	}
	if nrfConfig.SBI.OAuth {
		plan.NRF = nrfConfig.root()
	}
	if plan.Networks, err = p.join(proxyService, udm.service, udr.service, nrf.service); err != nil {
		return nil, err
	}
	var document yaml.Node
	if err := readForeign(udm.file, &document); err != nil {
		return nil, err
	}
	if !set(document.Content[0], proxyService, "configuration", "sbi", "registerIPv4") ||
		!set(document.Content[0], plan.InstanceID, "configuration", "nfInstanceId") {
		return nil, fmt.Errorf("%s: configuration and sbi must be written out, not given by an alias", udm.file)
	}
	plan.udmFile, err = yaml.Marshal(&document)
	return plan, err
}

// instanceID is the same at every run, as the proxy's settings are written once.
// free5GC takes only a UUID that is marked as version 4.
func instanceID(udmRoot string) string {
	id := uuid.NewSHA1(uuid.NameSpaceURL, []byte(udmRoot))
	id[6] = id[6]&0x0f | 0x40
	return id.String()
}

// set changes one value, and leaves the others as they are written: decoding them
// would make numbers of keys and IDs.
func set(mapping *yaml.Node, value string, keys ...string) bool {
	if mapping.Kind != yaml.MappingNode {
		return false
	}
	text := &yaml.Node{Kind: yaml.ScalarNode, Value: value}
	for pair := range slices.Chunk(mapping.Content, 2) {
		switch {
		case pair[0].Value != keys[0]:
		case len(keys) > 1:
			return set(pair[1], value, keys[1:]...)
		case pair[1].Anchor != "":
			return false
		default:
			pair[1] = text
			return true
		}
	}
	mapping.Content = append(mapping.Content, &yaml.Node{Kind: yaml.ScalarNode, Value: keys[0]}, text)
	return len(keys) == 1
}
