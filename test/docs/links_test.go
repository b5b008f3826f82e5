package docs

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

const repository = "../.."

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func TestEveryLinkLeadsSomewhere(t *testing.T) { check(t, CheckLinks(repository)) }

func TestTheREADMELeadsToEveryPage(t *testing.T) {
	readme, err := readPage(repository + "/README.md")
	check(t, err)
	pages, err := readPages(repository + "/docs")
	check(t, err)
	for path := range pages {
		if link := strings.TrimPrefix(path, repository+"/"); !slices.Contains(readme.links, link) {
			t.Errorf("README.md has no link to %s", link)
		}
	}
}

func TestADeadLinkIsFound(t *testing.T) {
	root := t.TempDir()
	const headings = "# From `stock`, to K_AMF\n## Twice\n## Twice\n```\n# Comment\n```\n"
	check(t, os.WriteFile(filepath.Join(root, "b.md"), []byte(headings), 0o644))
	for text, want := range map[string]string{
		"[x](b.md#from-stock-to-k_amf) [x](b.md#twice-1) [x](https://example.org) `[x](code.md)`": "",

		"[x](c.md)":                "no such file",
		"![x](c.png)":              "no such file",
		"[x][y]\n\n[y]: c.md":      "no such file",
		"| a |\n|---|\n| [x](c) |": "no such file",
		"[x](#twice)":              "no such heading",
		"[x](b.md#comment)":        "no such heading",
		"[x](..)":                  "leaves the manual",
	} {
		check(t, os.WriteFile(filepath.Join(root, "a.md"), []byte(text), 0o644))
		if err := CheckLinks(root); (err == nil) != (want == "") || err != nil && !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %q", text, err, want)
		}
	}
}
