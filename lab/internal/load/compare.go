package load

import (
	"context"
	"errors"
	"math"
	"time"

	"github.com/free5gc/amf/cellproof/lab/internal/rounds"
)

const (
	// turn is how long one side of a comparison is measured before the next.
	turn = time.Second
	// leastRounds gives a short comparison a spread too.
	leastRounds = 3
)

// Sides are the AMFs of a comparison, in the order of its runs.
var Sides = []Defences{Stock, Off, On}

// pairs are the indexes of the Sides that are set against each other.
var pairs = [][2]int{{2, 0}, {2, 1}, {1, 0}}

// Ratio is one figure of one AMF against another's, over the rounds.
type Ratio struct {
	Via     Via      `json:"via"`
	Figure  string   `json:"figure"`
	Of      Defences `json:"of"`
	Against Defences `json:"against"`
	Rounds  int      `json:"rounds"`
	Median  float64  `json:"median"`
	// Low and High bound the middle half of the rounds.
	Low  float64 `json:"low"`
	High float64 `json:"high"`
}

// CPU names the Figure of the AMF's CPU per handover.
const CPU = "cpu"

var figures = []struct {
	name, words string
	of          func(*Result) float64
}{
	{CPU, "AMF CPU per handover", (*Result).CPUPerHandover},
	{"inCoreP50", "p50 in the core", func(r *Result) float64 { return r.Handovers.InCore.P50Ms }},
	{"inCoreP99", "p99 in the core", func(r *Result) float64 { return r.Handovers.InCore.P99Ms }},
}

// Compare has the stock AMF, and the hooked one without and with the defences, take
// turns until each has had the offer's duration. Each kind of handover has new
// AMFs, as a path switch damages the stock AMF's lists of UEs.
func Compare(ctx context.Context, config Config, offer Offer) (s Study, _ error) {
	switch err := errors.Join(config.validate(), offer.validate()); {
	case err != nil:
		return s, err
	case offer.Rate == 0:
		return s, errors.New("--compare is of handovers, so --rate cannot be 0")
	}
	count := max(int(offer.Duration/turn), leastRounds)
	for _, via := range []Via{N2, Xn} {
		if offer.Via != Both && offer.Via != via {
			continue
		}
		var configs []Config
		for _, side := range Sides {
			c := config.within(string(via) + "-" + string(side))
			c.Defences, c.Progress = side, nil
			configs = append(configs, c)
		}
		config.say("%s: starting three AMFs", via.Name())
		err := With(ctx, configs, func(networks []*Network) error {
			config.say("%s: %d rounds, after one to warm up", via.Name(), count)
			turns, err := InTurns(networks, Offer{Via: via, Rate: offer.Rate, Duration: offer.Duration / time.Duration(count)}, count)
			s.addComparison(via, turns)
			return err
		})
		if err != nil {
			return s, err
		}
	}
	return s, nil
}

// InTurns returns each network's result in each whole round, after one to warm up.
func InTurns(networks []*Network, offer Offer, count int) ([][]*Result, error) {
	turns := make([][]*Result, len(networks))
	err := rounds.InTurns(1+count, len(networks), func(side int) error {
		r, err := networks[side].Measure(offer)
		if err == nil {
			turns[side] = append(turns[side], r)
		}
		return err
	})
	whole := 1 + count
	for _, results := range turns {
		whole = min(whole, len(results))
	}
	for side := range turns {
		turns[side] = turns[side][min(1, whole):whole]
	}
	return turns, err
}

// Each returns one figure of each round.
func Each(turns []*Result, figure func(*Result) float64) (s rounds.Samples) {
	for _, r := range turns {
		s = append(s, figure(r))
	}
	return s
}

func (s *Study) addComparison(via Via, turns [][]*Result) {
	if len(turns[0]) == 0 {
		return
	}
	for _, results := range turns {
		s.add(Joined(results))
	}
	for _, figure := range figures {
		for _, pair := range pairs {
			var ratios rounds.Samples
			for _, ratio := range Each(turns[pair[0]], figure.of).Over(Each(turns[pair[1]], figure.of)) {
				if ratio > 0 && !math.IsInf(ratio, 0) { // or a side completed no handover
					ratios = append(ratios, ratio)
				}
			}
			if ratios != nil {
				s.Ratios = append(s.Ratios, Ratio{
					via, figure.name, Sides[pair[0]], Sides[pair[1]], len(ratios), ratios.Median(), ratios.Quantile(0.25), ratios.Quantile(0.75),
				})
			}
		}
	}
}

// Ratio finds one of a comparison's.
func (s *Study) Ratio(via Via, figure string, of, against Defences) (_ Ratio, found bool) {
	for _, r := range s.Ratios {
		if r.Via == via && r.Figure == figure && r.Of == of && r.Against == against {
			return r, true
		}
	}
	return Ratio{}, false
}

// Joined is one network's turns as one run.
func Joined(turns []*Result) *Result {
	r := *turns[len(turns)-1]
	r.StartedAt, r.Seconds, r.Timeline = turns[0].StartedAt, 0, []Sample{}
	r.Handovers, r.Keys.Renewed, r.Keys.InCore, r.Generator = Handovers{}, 0, Distribution{}, Generator{}
	r.AMF = &AMF{RSSBytes: r.AMF.RSSBytes}
	for _, t := range turns {
		r.addWork(t)
		r.Seconds += t.Seconds
		r.AMF.CPUSeconds += t.AMF.CPUSeconds
		r.AMF.HookSeconds += t.AMF.HookSeconds
		r.Timeline = append(r.Timeline, Sample{
			r.Seconds, t.Handovers.PerSecond, t.Handovers.Failed, t.Handovers.Latency,
			float64(t.Keys.Renewed) / t.Seconds, t.AMF.CPUSeconds / t.Seconds, t.AMF.RSSBytes,
		})
	}
	r.Handovers.PerSecond = float64(r.Handovers.Completed) / r.Seconds
	r.judgeGenerator()
	return &r
}
