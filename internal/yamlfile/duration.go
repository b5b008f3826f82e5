package yamlfile

import (
	"fmt"
	"math"
	"regexp"
	"slices"
	"strings"
	"time"
)

const day = 24 * time.Hour

var durationPart = regexp.MustCompile(`^([\d.]+) ?(\pL+) ?`)

type unit struct {
	// A unit is factor times the standard library's unit base.
	base   string
	factor time.Duration
	names  string
}

// units are longest first, as a duration's parts are.
var units = []unit{
	{"h", 365 * 24, "y yr yrs year years"}, {"h", 7 * 24, "w week weeks"}, {"h", 24, "d day days"},
	{"h", 1, "h hr hrs hour hours"}, {"m", 1, "m min mins minute minutes"}, {"s", 1, "s sec secs second seconds"},
	{"ms", 1, "ms msec millisecond milliseconds"}, {"us", 1, "us µs μs"}, {"ns", 1, "ns"},
}

// ParseDuration is time.ParseDuration with days (d), weeks (w) and years of 365
// days (y), and with units that are spelled out, as in "30 days".
func ParseDuration(text string) (total time.Duration, _ error) {
	if d, err := time.ParseDuration(text); err == nil {
		return d, nil
	}
	invalid := fmt.Errorf("%.40q is not a duration with its unit, such as 500ms, 10m, 24h, 30d or 1y", text)
	for rest, left := text, units; rest != "" || rest == text; {
		m := durationPart.FindStringSubmatch(rest)
		if m == nil || m[2] == "M" { // months, to systemd
			return 0, invalid
		}
		i := slices.IndexFunc(left, func(u unit) bool { return slices.Contains(strings.Fields(u.names), strings.ToLower(m[2])) })
		if i < 0 {
			return 0, invalid
		}
		d, err := time.ParseDuration(m[1] + left[i].base)
		if err != nil {
			return 0, invalid
		}
		if d > (math.MaxInt64-total)/left[i].factor {
			return 0, fmt.Errorf("%.40q is longer than %d years", text, math.MaxInt64/(365*day))
		}
		total, rest, left = total+d*left[i].factor, rest[len(m[0]):], left[i+1:]
	}
	return total, nil
}
