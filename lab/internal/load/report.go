package load

import (
	_ "embed"
	"fmt"
	"io"
	"strings"

	"github.com/free5gc/amf/cellproof/lab/internal/chart"
	"github.com/free5gc/amf/cellproof/lab/internal/page"
)

var (
	//go:embed report.html.tmpl
	reportBody string
	//go:embed report.css
	reportStyle string
)

var reportLayout = page.NewLayout(reportBody, reportStyle, "")

// Circumstances are what a report says of a study, beside its figures.
type Circumstances struct {
	Origin page.Origin
	Limits Limits
	// Err is why the study ended early, if it did.
	Err error
}

type section struct {
	Title, Hint string
	// Table has headings along its top, and Summary down its side.
	Table, Summary rows
	Charts         []chart.Chart
	// Exceeded has the limits that a run broke.
	Exceeded []string
	Folded   bool
}

// WriteReport writes one page that needs no other file and no script. The study
// must have a run, and have been judged.
func WriteReport(w io.Writer, s *Study, how Circumstances) error {
	var sections []section
	if s.Ratios != nil {
		sections = append(sections, section{
			Title: "Ratios", Table: s.ratios(),
			Hint: "The three AMFs took turns, and each ratio is within one round. Stock is free5GC’s own AMF; off and on are Cellproof without and with the defences.",
		})
	}
	several := len(s.Runs) > 1
	if several {
		all := section{Title: "The runs", Table: s.table(), Charts: s.charts()}
		if s.Highest != nil {
			all.Hint = "The table has the runs in the order of the search, and the charts by the number of " + s.Highest.unit() + "."
		}
		sections = append(sections, all)
	}
	for i, r := range s.Runs {
		run := section{Title: "Steady load", Summary: r.summary(), Charts: r.charts(), Folded: several}
		if several {
			run.Title, run.Exceeded = fmt.Sprintf("Run %d: %s", i+1, s.distinguish(r)), r.Exceeded
		}
		sections = append(sections, run)
		if r.Storm != nil {
			sections = append(sections, section{Title: "Every gNB restarts at once", Summary: r.Storm.summary(), Charts: overTime(r.Storm.Timeline, r.AMF != nil)})
		}
	}
	return reportLayout.Write(w, page.Head{Title: "AMF load", Summary: s.describe(), Verdict: s.verdict(how), Origin: how.Origin}, sections)
}

func (h *Highest) unit() string {
	return map[string]string{"rate": "handovers a second", "cells": "cells"}[h.Of]
}

// tried returns the value that a search gave one run.
func (h *Highest) tried(r *Result) int {
	if h.Of == "rate" {
		return int(r.Rate)
	}
	return r.Cells
}

// distinguish says what sets a run apart from the others.
func (s *Study) distinguish(r *Result) string {
	switch {
	case s.Ratios != nil && r.Defences == Stock:
		return r.Via.Name() + ", the stock AMF"
	case s.Ratios != nil:
		return fmt.Sprintf("%s, defences %s", r.Via.Name(), r.Defences)
	case s.Highest != nil:
		return fmt.Sprintf("%d %s", s.Highest.tried(r), s.Highest.unit())
	}
	return fmt.Sprintf("%d cells, keys for %s", r.Cells, span(r.KeyLifetimeSeconds))
}

// describe says what all the runs have in common.
func (s *Study) describe() string {
	var common []string
	for _, fact := range []func(*Result) string{
		func(r *Result) string { return fmt.Sprintf("%d UEs", r.UEs) },
		func(r *Result) string { return fmt.Sprintf("%d gNBs", r.GNBs) },
		func(r *Result) string { return fmt.Sprintf("%d cells", r.Cells) },
		func(r *Result) string { return fmt.Sprintf("%v handovers offered a second", r.Rate) },
		func(r *Result) string { return "over " + r.Via.Name() },
		func(r *Result) string { return "defences " + string(r.Defences) },
	} {
		shared := true
		for _, r := range s.Runs {
			shared = shared && fact(r) == fact(s.Runs[0])
		}
		if shared {
			common = append(common, fact(s.Runs[0]))
		}
	}
	return strings.Join(common, ", ")
}
