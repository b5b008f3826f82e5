package chart

import (
	"encoding/xml"
	"math"
	"slices"
	"strings"
	"testing"
)

func TestBarsAreInProportionFromZero(t *testing.T) {
	bars := Bars("", []string{"a", "b"}, Series{Values: []float64{1000, 250}}).Bars
	if math.Abs(bars[0].Height-4*bars[1].Height) > 1e-9 || bars[0].Y < top || bars[1].Y+bars[1].Height != bottom {
		t.Errorf("%+v", bars)
	}
}

func TestTicksAreRoundAndReachTheHighestValue(t *testing.T) {
	for highest, want := range map[float64][]float64{7: {0, 2, 4, 6, 8}, 1300: {0, 500, 1000, 1500}, 50: {0, 10, 20, 30, 40, 50}} {
		if got := ticks(highest); !slices.Equal(got, want) {
			t.Errorf("up to %v: %v", highest, got)
		}
	}
}

func TestAChartIsXMLWhateverItsTextAndValues(t *testing.T) {
	const title = `"><script>&`
	svg, err := Lines(title, []float64{1}, Series{title, []float64{0}}).SVG()
	if err != nil {
		t.Fatal(err)
	}
	var parsed struct {
		Texts []string `xml:"text"`
	}
	if err := xml.Unmarshal([]byte(svg), &parsed); err != nil || parsed.Texts[0] != title || strings.Contains(string(svg), "NaN") {
		t.Errorf("%v:\n%s", err, svg)
	}
}
