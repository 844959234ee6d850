package config

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/ribglass/ribglass/internal/config/textfile"
)

const includeKey = "include"

// readRegular reads a file that the configuration names. A pipe or a device
// could block a reload for ever.
func readRegular(path string, limit int64) ([]byte, error) {
	return readRegularAs(textfile.Strict, path, limit)
}

func readRegularAs(policy textfile.Policy, path string, limit int64) ([]byte, error) {
	if info, err := os.Stat(path); err == nil && !info.Mode().IsRegular() {
		return nil, errors.New("not a regular file")
	}
	return policy.Read(path, limit)
}

// fileProblem turns an error from reading a file into a Problem.
func fileProblem(file string, err error) Problem {
	if bad, ok := errors.AsType[*textfile.Error](err); ok {
		return Problem{File: file, Line: bad.Line, Message: bad.Cause}
	}
	if failed, ok := errors.AsType[*fs.PathError](err); ok {
		err = failed.Err
	}
	return Problem{File: file, Message: err.Error()}
}

// An includer merges included files into the main file's tree.
type includer struct {
	*document
	dir, main string
	seen      map[string]bool
	size      int
	failed    bool                          // a file is missing, so the tree is incomplete
	indexes   map[*yaml.Node]map[string]int // of the keys of the maps merged into
}

// flatten parses a text with all that it includes, and returns one equivalent text. If
// there are no includes, that is the given text. It returns false if the tree is
// incomplete.
func (doc *document) flatten(text []byte, name, dir string) ([]byte, bool) {
	in := includer{
		document: doc, dir: dir, main: name, size: len(text),
		seen:    map[string]bool{filepath.Join(dir, filepath.Base(name)): true},
		indexes: map[*yaml.Node]map[string]int{},
	}
	doc.root = in.parseFile(text, name)
	if doc.root == nil {
		return nil, false
	}
	if keyIndex(doc.root, includeKey) < 0 {
		return text, true
	}
	in.follow(takeIncludes(doc.root), name, 1)
	if in.failed {
		return nil, false
	}
	flat, err := doc.text()
	if err == nil && len(flat) > MaxTextSize {
		err = fmt.Errorf("with its includes, larger than the limit of %d bytes", MaxTextSize)
	}
	if err != nil {
		doc.errors.add(fileProblem(name, err))
	}
	return flat, err == nil
}

func (in *includer) parseFile(text []byte, file string) *yaml.Node {
	root := in.parse(text, file)
	if root != nil && root.Kind != yaml.MappingNode {
		in.errors.add(Problem{File: file, Line: root.Line, Message: "want a map of keys such as asn, router-id and peers"})
		return nil
	}
	return root
}

// takeIncludes removes the include key from a file, and returns its items.
func takeIncludes(root *yaml.Node) []*yaml.Node {
	i := keyIndex(root, includeKey)
	if i < 0 {
		return nil
	}
	list := root.Content[i+1]
	root.Content = slices.Delete(root.Content, i, i+2)
	if list.Kind == yaml.SequenceNode || isNull(list) {
		return list.Content
	}
	return []*yaml.Node{list}
}

func (in *includer) follow(patterns []*yaml.Node, file string, depth int) {
	for _, pattern := range patterns {
		paths, err := in.expand(pattern)
		for i := 0; err == nil && i < len(paths); i++ {
			err = in.include(paths[i], depth)
		}
		if err != nil {
			in.failed = true
			in.errors.add(Problem{File: file, Line: pattern.Line, Key: includeKey, Message: err.Error()})
		}
	}
}

func (in *includer) expand(pattern *yaml.Node) ([]string, error) {
	text := strings.TrimSpace(pattern.Value)
	if pattern.Kind != yaml.ScalarNode || !isPath(text) {
		return nil, errors.New("want a path, or a list of paths")
	}
	dir, wanted := filepath.Split(absolute(in.dir, text))
	if !strings.ContainsAny(wanted, "*?[") {
		return []string{dir + wanted}, nil
	}
	entries, err := os.ReadDir(dir)
	if err != nil {
		return nil, err
	}
	var paths []string
	for _, entry := range entries {
		matches, err := filepath.Match(wanted, entry.Name())
		if err != nil {
			return nil, invalid(text, "a valid pattern")
		}
		// As in a shell, * passes over the hidden files that editors leave.
		if matches && !strings.HasPrefix(entry.Name(), ".") && isPath(entry.Name()) {
			paths = append(paths, dir+entry.Name())
		}
	}
	// An empty result is an error. Otherwise a reload while a generator rewrites the files
	// would drop all peers.
	if len(paths) == 0 {
		return nil, fmt.Errorf("no file matches %s", dir+wanted)
	}
	return paths, nil
}

func (in *includer) include(path string, depth int) error {
	switch {
	case in.seen[path]:
		return fmt.Errorf("%s is included twice, or includes itself", path)
	case depth > maxIncludeDepth:
		return fmt.Errorf("includes are nested more than %d deep", maxIncludeDepth)
	case len(in.seen) > maxIncludedFiles:
		return fmt.Errorf("more than %d files are included", maxIncludedFiles)
	}
	in.seen[path] = true
	text, err := readRegular(path, MaxTextSize)
	if err != nil {
		return Problems{fileProblem(path, err)}
	}
	in.size += len(text)
	if in.size > MaxTextSize {
		return fmt.Errorf("with %s, the files are larger than the limit of %d bytes", path, MaxTextSize)
	}
	root := in.parseFile(text, path)
	if root == nil {
		in.failed = true
		return nil
	}
	if len(root.Content) == 0 {
		return fmt.Errorf("%s is empty; if that is meant, write \"peers: []\" in it", path)
	}
	nested := takeIncludes(root)
	in.merge(in.root, root, in.main, path, "")
	in.follow(nested, path, depth+1)
	return nil
}

// namedSections hold definitions, which are never merged from two files.
var namedSections = []string{"prefix-sets", "as-sets", "policies", "groups"}

// merge adds the keys of one map to another, joining maps and lists.
func (in *includer) merge(into, from *yaml.Node, intoFile, file, path string) {
	index := in.indexes[into]
	if index == nil {
		index = map[string]int{}
		for i := 0; i < len(into.Content); i += 2 {
			index[into.Content[i].Value] = i
		}
		in.indexes[into] = index
	}
	for i := 0; i < len(from.Content); i += 2 {
		k, v := from.Content[i], from.Content[i+1]
		at, exists := index[k.Value]
		if !exists {
			index[k.Value], in.origins[v] = len(into.Content), file
			into.Content = append(into.Content, k, v)
			continue
		}
		old, oldFile := into.Content[at+1], intoFile
		if origin, included := in.origins[old]; included {
			oldFile = origin
		}
		switch joinable := !slices.Contains(namedSections, path); {
		case joinable && isNull(v):
		case joinable && isNull(old):
			into.Content[at], into.Content[at+1], in.origins[v] = k, v, file
		case joinable && old.Kind == yaml.MappingNode && v.Kind == yaml.MappingNode:
			old.Style = 0
			in.merge(old, v, oldFile, file, joinKey(path, k.Value))
		case joinable && old.Kind == yaml.SequenceNode && v.Kind == yaml.SequenceNode:
			for _, item := range v.Content {
				in.origins[item] = file
			}
			old.Style, old.Content = 0, append(old.Content, v.Content...)
		default:
			in.errors.add(Problem{
				File: file, Line: k.Line, Key: joinKey(path, k.Value),
				Message: fmt.Sprintf("is already set at %s:%d", oldFile, into.Content[at].Line),
			})
		}
	}
}
