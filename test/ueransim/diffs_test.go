package ueransim

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"
)

var (
	fileHeader = regexp.MustCompile(`^(diff --git a/\S+ b/\S+|--- a/\S+|\+\+\+ b/\S+)$`)
	// A hunk that takes no line of the old file, and has no caption.
	insertion = regexp.MustCompile(`^@@ -\d+,0 \+\d+(?:,(\d+))? @@$`)
)

// checkDiff reports the first line that could be UERANSIM's own.
func checkDiff(diff string) error {
	owed := 0
	for i, line := range strings.Split(strings.TrimSuffix(diff, "\n"), "\n") {
		hunk := insertion.FindStringSubmatch(line)
		switch {
		case owed > 0 && strings.HasPrefix(line, "+"):
			owed--
		case owed == 0 && hunk != nil:
			if owed = 1; hunk[1] != "" {
				owed, _ = strconv.Atoi(hunk[1])
			}
		case owed > 0 || !fileHeader.MatchString(line):
			return fmt.Errorf("line %d does more than insert: %q", i+1, line)
		}
	}
	if owed > 0 {
		return fmt.Errorf("the last hunk lacks %d lines", owed)
	}
	return nil
}

func TestDiffsOnlyInsert(t *testing.T) {
	files, err := filepath.Glob(repository + "/ueransim-patches/diffs/*")
	if err != nil || len(files) == 0 {
		t.Fatalf("no diffs: %v", err)
	}
	for _, file := range files {
		diff, err := os.ReadFile(file)
		if err == nil {
			err = checkDiff(string(diff))
		}
		if err != nil {
			t.Errorf("%s: %v", file, err)
		}
	}
}

func TestDiffCheckCatchesBorrowedLines(t *testing.T) {
	const header = "diff --git a/f b/f\n--- a/f\n+++ b/f\n"
	if err := checkDiff(header + "@@ -1,0 +2,2 @@\n+ours\n+ours\n@@ -5,0 +8 @@\n+ours\n"); err != nil {
		t.Error(err)
	}
	for name, hunk := range map[string]string{
		"context":          "@@ -1 +1,2 @@\n theirs\n+ours\n",
		"hidden context":   "@@ -1,0 +2,2 @@\n theirs\n+ours\n",
		"trailing context": "@@ -1,0 +2 @@\n+ours\n theirs\n",
		"removal":          "@@ -1 +1 @@\n-theirs\n+ours\n",
		"disguised":        "@@ -1,0 +2 @@\n--- a/theirs\n+ours\n",
		"caption":          "@@ -1,0 +2 @@ void theirs()\n+ours\n",
		"truncated":        "@@ -1,0 +2,2 @@\n+ours\n",
	} {
		if checkDiff(header+hunk) == nil {
			t.Errorf("%s passed", name)
		}
	}
}
