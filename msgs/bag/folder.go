package bag

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
)

// storageName matches a bag's file: its series, its number in that series, and its endings.
var storageName = regexp.MustCompile(`^([^.].*?|)(?:_(\d+))?\.(?:mcap|db3)(?:\.zstd?)?$`)

// split is one file of a bag.
type split struct{ name, series, number string }

func splitNamed(name string) split {
	if parts := storageName.FindStringSubmatch(name); parts != nil {
		return split{name, parts[1], parts[2]}
	}
	return split{name: name, series: name}
}

// unpacked is the file's name without the ending of a compressed one.
func (s split) unpacked() string {
	return strings.TrimSuffix(strings.TrimSuffix(s.name, ".zstd"), ".zst")
}

// locate returns the paths of a bag's files in order, and the number of messages that its metadata promises.
func (r *reader) locate(given string) (paths []string, promised int, err error) {
	folder := given
	switch info, err := os.Stat(given); {
	case err != nil:
		return nil, 0, fmt.Errorf("cannot read %s: %w", given, cause(err))
	case filepath.Base(given) == metadataName:
		folder = filepath.Dir(given)
	case !info.IsDir():
		return []string{given}, 0, nil
	}
	found, err := listSplits(folder)
	if err != nil {
		return nil, 0, err
	}
	listed, err := readMetadata(filepath.Join(folder, metadataName))
	if err == nil {
		found = r.match(folder, listed.Files, found)
	} else if errors.Is(err, fs.ErrNotExist) {
		r.warn("%s has no %s, as after a recorder was killed: its files are read without it", folder, metadataName)
	} else {
		r.warn("%v: the bag's files are read without it", err)
	}
	other := slices.IndexFunc(found, func(s split) bool { return s.series != found[0].series })
	switch {
	case len(found) == 0:
		return nil, 0, fmt.Errorf("%s is not a bag: it has no .mcap or .db3 file", folder)
	case other < 0:
		slices.SortStableFunc(found, func(a, b split) int {
			return cmp.Or(cmp.Compare(len(a.number), len(b.number)), cmp.Compare(a.number, b.number))
		})
	case err != nil:
		return nil, 0, fmt.Errorf("%s holds files of several bags, such as %s and %s: name one file", folder, found[0].name, found[other].name)
	}
	for _, s := range found {
		paths = append(paths, filepath.Join(folder, s.name))
	}
	return paths, listed.Messages, nil
}

// listSplits returns a folder's bag files. Of one that is there both plain and compressed it
// keeps the plain one, since a recorder that was killed while compressing leaves the other unfinished.
func listSplits(folder string) ([]split, error) {
	entries, err := os.ReadDir(folder)
	if err != nil {
		return nil, fmt.Errorf("cannot read %s: %w", folder, cause(err))
	}
	var found []split
	for _, entry := range entries { // in order of name, so a plain file comes before its compressed copy
		s := splitNamed(entry.Name())
		if !entry.IsDir() && storageName.MatchString(s.name) && (found == nil || found[len(found)-1].name != s.unpacked()) {
			found = append(found, s)
		}
	}
	return found, nil
}

// match returns the files that the metadata lists, and any more of the same series.
func (r *reader) match(folder string, listed []string, found []split) []split {
	unclaimed, series := map[string]split{}, map[string]bool{}
	for _, s := range found {
		unclaimed[s.unpacked()] = s
	}
	var matched []split
	for _, name := range listed {
		want := splitNamed(path.Base(strings.ReplaceAll(name, `\`, "/"))) // before version 4, a path began with the folder's name
		series[want.series] = true
		if s, ok := unclaimed[want.unpacked()]; ok {
			matched = append(matched, s)
			delete(unclaimed, want.unpacked())
		} else {
			r.warn("%s lacks %q, which its metadata lists", folder, want.name)
		}
	}
	renamed := len(matched) == 0
	for _, s := range found {
		if _, ok := unclaimed[s.unpacked()]; !ok {
			continue
		}
		if renamed || series[s.series] {
			matched = append(matched, s)
			r.warn("%s is read too, though the metadata does not list it", filepath.Join(folder, s.name))
		} else {
			r.warn("%s is left out, since the metadata does not list it", filepath.Join(folder, s.name))
		}
	}
	return matched
}
