package docs

import (
	"errors"
	"fmt"
	"maps"
	"net/url"
	"os"
	"path/filepath"
	"slices"
)

// CheckLinks reports each link in the pages under root that leads to no file there,
// or to no heading. Links to other sites are not followed.
func CheckLinks(root string) error {
	pages, err := readPages(root)
	if err != nil {
		return err
	}
	var dead []error
	for _, path := range slices.Sorted(maps.Keys(pages)) {
		for _, link := range pages[path].links {
			if err := follow(root, pages, path, link); err != nil {
				dead = append(dead, fmt.Errorf("%s: the link %s is dead: %w", path, link, err))
			}
		}
	}
	return errors.Join(dead...)
}

func follow(root string, pages map[string]*page, from, link string) error {
	to, err := url.Parse(link)
	if err != nil || to.IsAbs() {
		return err
	}
	path := from
	if to.Path != "" {
		path = filepath.Join(filepath.Dir(from), to.Path)
	}
	if within, err := filepath.Rel(root, path); err != nil || !filepath.IsLocal(within) || filepath.IsAbs(to.Path) {
		return errors.New("it leaves the manual")
	}
	if _, err := os.Stat(path); err != nil {
		return errors.New("there is no such file")
	}
	if to.Fragment != "" && (pages[path] == nil || !pages[path].anchors[to.Fragment]) {
		return errors.New("there is no such heading")
	}
	return nil
}
