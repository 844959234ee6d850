package config

import (
	"fmt"
	"strings"
	"testing"
)

// unfolded is a comment that keeps the parser from folding runs.
const unfolded = "\n# " + Hidden

func listOfTen(format, between string) string {
	items := make([]string, 10)
	for i := range items {
		items[i] = fmt.Sprintf(format, i)
	}
	return strings.Join(items, between)
}

var textsWithRuns = []struct {
	text   string
	folded bool
}{
	{"prefix-sets: {s: [" + listOfTen("198.18.%d.0/24", ", ") + "]}", true},
	{"prefix-sets:\n  s: [::/0,\n    " + listOfTen(`"2001:db8:%d::/48 le 64"`, ",\n    ") + ", ::/1,\n  ]", true},
	{"prefix-sets:\n  s: &s\n  - " + listOfTen("2001:db8:%d::/48", "\n  - ") + "\n  - ::/0 # all\n  t: *s", true},
	{"policies:\n  p:\n    - match:\n        prefix:\n          - " + listOfTen("'198.18.%d.0/24'", "\n          - ") + "\n      action: accept", true},
	{peerWith("labels: [" + listOfTen("1/%d", ",") + "]"), true},
	{"prefix-sets:\n  s:\n    - " + listOfTen("198.18.%d.0/23", "\n    - ") + "\ncolour: red", true},
	{"table-name: '[" + listOfTen("1/%d", ",") + "]'", false},
	{"table-name: |\n  - " + listOfTen("1/%d", "\n  - ") + "\n", false},
	{"prefix-sets:\n  s:\n    - " + listOfTen("198.18.%d.0/24", "\n    - ") + "\n      le 25", false},
	{"# [" + listOfTen("1/%d", ",") + "]", false},
}

// sameWithoutFolding checks that folding changes neither settings nor errors.
func sameWithoutFolding(t *testing.T, text string) {
	t.Helper()
	got, gotErr := ParseOutline([]byte(text+"\n#"), "x.yaml", "/nowhere")
	want, wantErr := ParseOutline([]byte(text+unfolded), "x.yaml", "/nowhere")
	if gotErr != nil || wantErr != nil {
		equal(t, "errors", fmt.Sprint(gotErr), fmt.Sprint(wantErr))
		return
	}
	equal(t, "settings", settings(got), settings(want))
	equal(t, "warnings", got.Warnings, want.Warnings)
}

func TestRunsChangeNothing(t *testing.T) {
	for _, test := range textsWithRuns {
		text := minimal + test.text
		doc, err := parseDocument([]byte(text), "x.yaml")
		if err != nil {
			t.Fatal(err)
		}
		equal(t, "folding of\n"+test.text, len(doc.runs) > 0, test.folded)
		sameWithoutFolding(t, text)
		if c, err := Parse([]byte(text), "x.yaml", "/nowhere"); err == nil {
			equal(t, "written again", settings(mustParse(t, redacted(t, c))), settings(c))
		}
	}
}
