package status

import (
	"fmt"
	"strings"
	"testing"
	"time"
)

func TestReadinessOfOlderAMFsToo(t *testing.T) {
	now := time.Now()
	for _, c := range []struct {
		report Report
		want   string
	}{
		{Report{Defences: "sib1+t1", KeyExpiry: now.Add(time.Second)}, "<nil>"},
		{Report{Defences: "sib1+t1", KeyExpiry: now}, "its key ended"},
		{Report{Defences: "sib1+t1"}, "no PKG has given it a key"},
		{Report{Defences: "baron-1+t1"}, "<nil>"},
		{Report{Defences: "none", Unready: "the AMF is stopping"}, "stopping"},
	} {
		if got := fmt.Sprint(c.report.Ready(now)); !strings.Contains(got, c.want) {
			t.Errorf("%+v: got %s, want %s", c.report, got, c.want)
		}
	}
}

func TestAnAMFThatWouldDieOfItIsNotSignalled(t *testing.T) {
	if _, err := Reload(t.Context(), "unused", &Report{Defences: "sib1"}); err == nil || !strings.Contains(err.Error(), "would kill") {
		t.Errorf("got %v", err)
	}
}
