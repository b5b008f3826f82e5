package trace

import "slices"

// A run keeps its first steps, its first attacks and its last steps, each up to
// this many events. So the step that fails is kept with what led up to it.
const firstEvents, attackEvents, lastEvents = 10_000, 15_000, 15_000

// shelf chooses which of the finished steps to keep.
type shelf struct {
	kept, last []*Step
	// These are the weights of the three kinds so far.
	firstWeight, attackWeight, lastWeight int
}

// weight counts what a step takes in the report, in events.
func (s *Step) weight() int {
	const heading, trailsPerEvent = 10, 8
	return heading + len(s.Events.Items) + len(s.Trails)/trailsPerEvent
}

func (s *shelf) add(step *Step) {
	switch {
	case s.firstWeight < firstEvents:
		s.firstWeight += step.weight()
	case step.Attack != "" && s.attackWeight < attackEvents:
		s.attackWeight += step.weight()
	case !step.pinned:
		s.last, s.lastWeight = append(s.last, step), s.lastWeight+step.weight()
		for s.lastWeight > lastEvents && len(s.last) > 2 {
			s.lastWeight -= s.last[0].weight()
			s.last[0], s.last = nil, s.last[1:]
		}
		return
	}
	s.kept = append(s.kept, step)
}

func (s *shelf) steps() []*Step {
	return slices.SortedFunc(slices.Values(slices.Concat(s.kept, s.last)), func(a, b *Step) int { return a.Number - b.Number })
}
