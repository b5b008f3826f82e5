package deploy

import (
	"strings"
	"testing"
)

func TestASettingOutOfRangeIsNamed(t *testing.T) {
	for _, assignment := range []string{"delay.air=-1ms", "delay.xn=2s", "delay.n2=5", "delay.sbi=1h", "amf.workers=-1", "amf.workers=9999", "core.oauth=maybe"} {
		s := DefaultSettings()
		key, _, _ := strings.Cut(assignment, "=")
		if err := s.Apply(true, []string{assignment}); err == nil || !strings.Contains(err.Error(), key) {
			t.Errorf("%s gave %v", assignment, err)
		}
	}
}

func TestARunningCoreTakesNoSettingOfTheLabs(t *testing.T) {
	for assignment, refused := range map[string]bool{"core.oauth=true": true, "core.closeIdle=true": true, "delay.sbi=1ms": true, "delay.n2=1ms": false} {
		plan := Plan{Settings: DefaultSettings()}
		if err := plan.Settings.Apply(true, []string{assignment}); err != nil {
			t.Fatal(err)
		}
		if _, err := Attach("absent.yaml", plan); strings.Contains(err.Error(), "the lab's own core") != refused {
			t.Errorf("%s gave %v", assignment, err)
		}
	}
}
