package settings

import (
	"strings"
	"testing"

	"github.com/free5gc/amf/cellproof/internal/yamlfile"
)

func TestKeysChooseTheForms(t *testing.T) {
	for text, want := range map[string]string{
		"":                                    "sib1+baron-1+t1+t2",
		"baron: {mechanism: 2}":               "sib1+baron-2+t1+t2",
		"xn: {nonces: ran, t1: registration}": "sib1+baron-1+t1+t1-in-registration",
		"xn: {nonces: ue, t1: registration}":  "sib1+baron-1+t2",
		"sib1: {policy: off}\nxn: {policy: off, t1: registration}": "baron-1",
	} {
		d := Default()
		if err := yamlfile.Decode("f.yaml", []byte(text), &d); err != nil || d.Validate() != nil || d.Chosen().String() != want {
			t.Errorf("%q: got %v, %v, %v", text, d.Chosen(), err, d.Validate())
		}
	}
}

func TestValidateNamesTheKey(t *testing.T) {
	for _, c := range []struct{ key, value, named string }{
		{"baron.mechanism", "3", "baron.mechanism"},
		{"baron.timeout", "0", "baron.timeout"},
		{"baron.timeout", "1ns", "baron.timeout is 1ns, not from 10ms to 1h"},
		{"baron.timeout", "1y", "baron.timeout"},
		{"baron.barTime", "1ms", "baron.barTime"},
		{"baron.barTime", "200y", "baron.barTime"},
		{"sib1.clockTolerance", "292y", "sib1.clockTolerance"},
		{"sib1.validity.n78", "999us", `sib1.validity "n78"`},
		{"sib1", "{clockTolerance: 0, validity: {default: 2ms}}", `sib1.validity "default" is 2ms, not from 10ms`},
		{"baron.barTime", "-1s", "baron.barTime"},
		{"xn.nonces", "all", "xn.nonces"},
		{"xn.t1", "never", "xn.t1"},
		{"sib1.clockTolerance", "-1ms", "sib1.clockTolerance"},
		{"sib1.validity.n78", "0", `sib1.validity "n78"`},
		{"sib1.validity.n78", "65536ms", `sib1.validity "n78"`},
	} {
		d := Default()
		err := yamlfile.Set(&d, c.key, c.value)
		if err == nil {
			err = d.Validate()
		}
		if err == nil || !strings.Contains(err.Error(), c.named) {
			t.Errorf("%s=%s: got %v", c.key, c.value, err)
		}
	}
}
