package config

import "testing"

func TestHTTPHostsHaveOneSpelling(t *testing.T) {
	for text, want := range map[string]string{
		"LG.Example.NET.": "lg.example.net", "localhost": "localhost", "[2001:DB8:0::1]": "2001:db8::1", "::1": "::1", "192.0.2.1": "192.0.2.1",
		"lg.example.net:8080": "", "https://lg.example.net": "", "*.example.net": "", "": "", "[::1]:80": "",
	} {
		host, err := parseHTTPHost(text)
		equal(t, text, host, want)
		equal(t, text+" is refused", err != nil, want == "")
	}
}
