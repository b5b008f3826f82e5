// Package suggest finds what a mistyped word was meant to be.
package suggest

import (
	"fmt"
	"strings"
)

// Closest returns the choice that is a slip or two from word, or that word is the
// start of, or "" if there is none.
func Closest(word string, choices []string) (closest string) {
	const longestWord, shortestStart = 64, 3
	if len(word) > longestWord {
		return ""
	}
	word = strings.ToLower(word)
	least := min(len(word)/3, 2) + 1
	for _, choice := range choices {
		lower := strings.ToLower(choice)
		if d := slips(word, lower); d < least {
			closest, least = choice, d
		} else if closest == "" && len(word) >= shortestStart && strings.HasPrefix(lower, word) {
			closest = choice
		}
	}
	return closest
}

// Question is the end of an error about word, or "" if no choice is close.
func Question(word string, choices []string) string {
	if closest := Closest(word, choices); closest != "" {
		return fmt.Sprintf("; did you mean %q?", closest)
	}
	return ""
}

// slips counts the letters that were dropped, added, changed or swapped with the next.
func slips(a, b string) int {
	d := make([][]int, len(a)+1)
	for i := range d {
		d[i] = make([]int, len(b)+1)
		for j := range d[i] {
			switch {
			case i == 0 || j == 0:
				d[i][j] = i + j
			case a[i-1] == b[j-1]:
				d[i][j] = d[i-1][j-1]
			default:
				d[i][j] = 1 + min(d[i-1][j], d[i][j-1], d[i-1][j-1])
				if i > 1 && j > 1 && a[i-1] == b[j-2] && a[i-2] == b[j-1] {
					d[i][j] = min(d[i][j], 1+d[i-2][j-2])
				}
			}
		}
	}
	return d[len(a)][len(b)]
}
