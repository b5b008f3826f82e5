package config

import (
	"os"
	"reflect"
	"strings"
	"testing"

	"github.com/free5gc/amf/cellproof/internal/settings"
)

func TestTheAMFSampleHasTheDefaults(t *testing.T) {
	sample, err := settings.LoadAMF("amf.yaml")
	if err != nil {
		t.Fatal(err)
	}
	sample.StatusSocket = ""
	sample.Keys = settings.Keys{CellLifetime: sample.Keys.CellLifetime, MaxRate: sample.Keys.MaxRate}
	if want := settings.DefaultAMF(); !reflect.DeepEqual(sample, want) {
		t.Errorf("the sample has %+v, and the defaults are %+v", sample, want)
	}
}

func keysOf(section reflect.Type, prefix string) (keys []string) {
	for field := range section.Fields() {
		switch name, options, _ := strings.Cut(field.Tag.Get("yaml"), ","); {
		case options == "inline":
			keys = append(keys, keysOf(field.Type, prefix)...)
		case field.Type.Kind() == reflect.Struct:
			keys = append(keys, keysOf(field.Type, prefix+name+".")...)
		default:
			keys = append(keys, prefix+name)
		}
	}
	return keys
}

func TestTheManualHasEveryKeyOfTheAMF(t *testing.T) {
	manual, err := os.ReadFile("../docs/configuration.md")
	if err != nil {
		t.Fatal(err)
	}
	for _, key := range keysOf(reflect.TypeFor[settings.AMF](), "") {
		if !strings.Contains(string(manual), "`"+key+"`") {
			t.Errorf("docs/configuration.md lacks %s", key)
		}
	}
}
