package config

import (
	"crypto/sha256"
	"fmt"
	"path/filepath"
	"testing"
)

func TestTextReadsBackWithoutTheIncludedFiles(t *testing.T) {
	dir := everythingDir(t)
	c := mustLoad(t, dir)
	flat, err := Flatten(filepath.Join(dir, "main.yaml"))
	if err != nil {
		t.Fatal(err)
	}
	equal(t, "Flatten's digest", sha256.Sum256(flat), c.SourceDigest())

	writeFile(t, filepath.Join(dir, "more/a.yaml"), "[broken")
	again := parseIn(t, dir, string(c.Text()))
	equal(t, "settings", settings(again), settings(c))
	equal(t, "digest", again.Digest(), c.Digest())
}

func TestTextOfOneFileIsTheFile(t *testing.T) {
	const text = "# Ours.\n\n" + minimal + "\n\n"
	equal(t, "text", string(mustParse(t, text).Text()), text)
}

func TestIncludesMerge(t *testing.T) {
	c := mustLoad(t, writeFiles(t, map[string]string{
		"main.yaml":   "asn: 64500\ninclude: [d/*.yaml]\ngroups: {a: {}}\npeers:\nbmp: {stations: [{name: s, address: 'a:1'}]}",
		"d/1.yaml":    "router-id: 192.0.2.1\ninclude: nested.yaml\npeers: [{address: 192.0.2.10, asn: 1, group: b}]",
		"d/2.yaml":    "peers: [{address: 192.0.2.12, asn: 3}]\nbmp: {stations: [{name: t, address: 'b:1'}]}",
		"d/.#2.yaml":  "[an editor's lock",
		"nested.yaml": "groups: {b: {}}\npeers: [{address: 192.0.2.11, asn: 2}]",
	}))
	equal(t, "groups", c.Groups, []string{"a", "b"})
	equal(t, "peers", []uint32{c.Peers[0].ASN, c.Peers[1].ASN, c.Peers[2].ASN}, []uint32{1, 2, 3})
	equal(t, "stations", len(c.Stations), 2)
}

func TestIncludeErrors(t *testing.T) {
	files := map[string]string{
		"empty.yaml":  "# peers:\n",
		"cycle.yaml":  "include: main.yaml",
		"asn.yaml":    "asn: 1",
		"policy.yaml": "policies:\n  p: []",
		"peer.yaml":   "peers:\n  - address: 192.0.2.11\n    asn: x",
		"cut.yaml":    "peers:\n  - {address: 192.0",
	}
	for i := range maxIncludeDepth {
		files[fmt.Sprint("deep", i)] = fmt.Sprint("include: deep", i+1)
	}
	dir := writeFiles(t, files)
	for included, want := range map[string]string{
		"absent.yaml": "main.yaml:3: include: " + dir + "/absent.yaml: no such file",
		"'*.yml'":     "no file matches",
		"empty.yaml":  "empty.yaml is empty",
		"cycle.yaml":  "cycle.yaml:1: include: " + dir + "/main.yaml is included twice, or includes itself",
		"asn.yaml":    "asn.yaml:1: asn: is already set at " + dir + "/main.yaml:1",
		"policy.yaml": "policy.yaml:2: policies.p: is already set at " + dir + "/main.yaml:4",
		"peer.yaml":   "peer.yaml:3: peers[1].asn: ",
		"cut.yaml":    "cut.yaml:1: not valid YAML",
		"deep0":       "nested more than 8 deep",
	} {
		writeFile(t, filepath.Join(dir, "main.yaml"), minimal+"include: "+included+"\npolicies: {p: []}\n"+peerWith("port: 1"))
		_, err := Load(filepath.Join(dir, "main.yaml"))
		failsWith(t, err, want)
	}
}
