// Package chart draws bar and line charts as SVG that needs no style sheet or
// script. Every value axis starts at zero.
package chart

import (
	_ "embed"
	"fmt"
	"html/template"
	"math"
	"strconv"
	"strings"
)

// The plot's edges, in a picture of 480 by 260.
const left, right, top, bottom = 52.0, 468.0, 52.0, 232.0

// colours are Okabe and Ito's, which the colour-blind can tell apart.
var colours = []string{"#0072b2", "#e69f00", "#009e73"}

//go:embed chart.svg.tmpl
var svgText string

var svgTemplate = template.Must(template.New("").Funcs(template.FuncMap{"px": pixels}).Parse(svgText))

// Series is one line, or one bar in each group. Without a name it has no legend.
type Series struct {
	Name   string
	Values []float64
}

// Chart is laid out, and ready to be drawn.
type Chart struct {
	Title                string
	Legend, Grid, Labels []label
	Bars                 []bar
	Lines                []line
	// ceiling is the value at the top of the plot.
	ceiling float64
}

type label struct {
	X, Y         float64
	Text, Colour string
}

type bar struct {
	X, Y, Width, Height float64
	Colour              string
}

type line struct{ Points, Colour string }

func pixels(v float64) string { return strconv.FormatFloat(v, 'f', 1, 64) }

// figure keeps three digits, or all of a whole number.
func figure(v float64) string {
	if v >= 100 {
		return strconv.FormatFloat(v, 'f', 0, 64)
	}
	return strconv.FormatFloat(v, 'g', 3, 64)
}

// ticks returns round values from zero to the first that is not below highest.
func ticks(highest float64) []float64 {
	if highest <= 0 {
		highest = 1
	}
	step := math.Pow(10, math.Floor(math.Log10(highest/5)))
	for _, factor := range []float64{1, 2, 5, 10} {
		if 5*factor*step >= highest {
			step *= factor
			break
		}
	}
	values := []float64{0}
	for values[len(values)-1] < highest {
		values = append(values, float64(len(values))*step)
	}
	return values
}

func frame(title string, series []Series) Chart {
	c, highest, x := Chart{Title: title}, 0.0, left
	for i, s := range series {
		for _, v := range s.Values {
			if !math.IsNaN(v) {
				highest = max(highest, v)
			}
		}
		if s.Name != "" {
			c.Legend = append(c.Legend, label{x, 36, s.Name, colours[i%len(colours)]})
			x += 30 + 6.5*float64(len(s.Name))
		}
	}
	grid := ticks(highest * 1.05) // leaves room for a bar's figure
	c.ceiling = grid[len(grid)-1]
	for _, v := range grid {
		c.Grid = append(c.Grid, label{Y: c.y(v), Text: figure(v)})
	}
	return c
}

func (c *Chart) y(v float64) float64 { return bottom - (bottom-top)*v/c.ceiling }

// Bars needs a value for each group in each series. NaN has no bar.
func Bars(title string, groups []string, series ...Series) Chart {
	c := frame(title, series)
	room := (right - left) / float64(len(groups))
	width := room / float64(len(series)+1)
	for g, group := range groups {
		start := left + float64(g)*room
		c.Labels = append(c.Labels, label{X: start + room/2, Y: bottom + 18, Text: group})
		for i, s := range series {
			if math.IsNaN(s.Values[g]) {
				continue
			}
			middle, y := start+float64(i+1)*width, c.y(s.Values[g])
			c.Bars = append(c.Bars, bar{middle - width/2 + 1, y, width - 2, bottom - y, colours[i%len(colours)]})
			c.Labels = append(c.Labels, label{X: middle, Y: y - 4, Text: figure(s.Values[g])})
		}
	}
	return c
}

// Lines needs a value for each of the times, which rise, in each series.
func Lines(title string, seconds []float64, series ...Series) Chart {
	c, end := frame(title, series), seconds[len(seconds)-1]
	x := func(second float64) float64 { return left + (right-left-10)*second/end }
	for _, second := range ticks(end) {
		if second <= end {
			c.Labels = append(c.Labels, label{X: x(second), Y: bottom + 18, Text: figure(second) + " s"})
		}
	}
	for i, s := range series {
		// The first point is doubled, so that a line of one shows as a dot.
		points := []string{pixels(x(seconds[0])), pixels(c.y(s.Values[0]))}
		for k, v := range s.Values {
			points = append(points, pixels(x(seconds[k])), pixels(c.y(v)))
		}
		c.Lines = append(c.Lines, line{strings.Join(points, " "), colours[i%len(colours)]})
	}
	return c
}

// SVG draws the chart, for a page or as a file of its own. Its text is escaped.
func (c Chart) SVG() (template.HTML, error) {
	var b strings.Builder
	if err := svgTemplate.Execute(&b, c); err != nil {
		return "", fmt.Errorf("drawing %q: %w", c.Title, err)
	}
	return template.HTML(b.String()), nil
}
