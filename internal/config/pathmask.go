package config

import (
	"errors"
	"fmt"
	"regexp"
	"strconv"
	"strings"
)

// isPathMask reports whether an as-path is meant as a BIRD mask, such as [= * 174 * =].
// Without quotes, YAML takes the brackets for a list and leaves the equals signs.
func isPathMask(text string) bool {
	return strings.Contains(text, "[=") || strings.HasPrefix(text, "=") || strings.HasSuffix(text, "=]")
}

var (
	maskFrame = regexp.MustCompile(`(?s)^\s*(?:\[=(.*)=\]|=(.*)=)\s*$`)
	maskToken = regexp.MustCompile(`\[[^\[\]]*\]|\w+(?:\s*\.\.\s*\w+)?|\S`)
)

// The parts of an expression over the text of a path. One position of a mask is an AS
// number, or a whole AS_SET with the number in it, and the space that follows.
const (
	anyPosition   = `(?:[^ ]+(?: |$))`
	positionStart = `(?:[({\[]?(?:\d+,)*(?:`
	positionEnd   = `)(?:,\d+)*[)}\]]?(?: |$))`
)

// translatePathMask returns the regular expression for a mask, which matches whole paths.
func translatePathMask(text string) (string, error) {
	frame := maskFrame.FindStringSubmatch(text)
	if frame == nil {
		return "", errors.New("it must begin with [= and end with =]")
	}
	var parts []string
	for _, token := range maskToken.FindAllString(frame[1]+frame[2], -1) {
		switch token {
		case "*":
			parts = append(parts, anyPosition+"*")
		case "?":
			parts = append(parts, anyPosition)
		case "+":
			if len(parts) == 0 {
				return "", errors.New("+ must follow what it repeats")
			}
			if last := &parts[len(parts)-1]; strings.HasSuffix(*last, ")") { // not repeated already
				*last += "+"
			}
		default:
			numbers, err := translateMaskNumbers(token)
			if err != nil {
				return "", err
			}
			parts = append(parts, positionStart+numbers+positionEnd)
		}
	}
	// Without a last *, the matcher can stop at the first position that decides.
	expression, open := strings.CutSuffix(strings.Join(parts, ""), anyPosition+"*")
	if !open {
		expression += "$"
	}
	return "^" + expression, nil
}

// translateMaskNumbers takes 174, 64512..65534, or a set of those such as [174, 701..703].
func translateMaskNumbers(token string) (string, error) {
	items := []string{token}
	if len(token) > 1 && token[0] == '[' {
		items = strings.Split(token[1:len(token)-1], ",")
	}
	var choices []string
	for _, item := range items {
		lowText, highText, isRange := strings.Cut(item, "..")
		if !isRange {
			highText = lowText
		}
		low, lowErr := strconv.ParseUint(strings.TrimSpace(lowText), 10, 32)
		high, highErr := strconv.ParseUint(strings.TrimSpace(highText), 10, 32)
		switch {
		case lowErr != nil || highErr != nil:
			return "", fmt.Errorf("cannot read %s; want *, ?, +, an AS number in decimal, a range such as 1..5, or a set such as [1, 3..5]", quote(token))
		case low > high:
			return "", fmt.Errorf("the range %d..%d is empty", low, high)
		}
		choices = appendDecimalRange(choices, low, high)
	}
	return strings.Join(choices, "|"), nil
}

// appendDecimalRange adds expressions that together match the numbers from low to high:
// for 95 to 299 they are 9[5-9] and [1-2]\d\d.
func appendDecimalRange(choices []string, low, high uint64) []string {
	for low <= high {
		step, wildcards := uint64(1), ""
		for low > 0 && low%(10*step) == 0 && low+10*step-1 <= high {
			step, wildcards = 10*step, wildcards+`\d`
		}
		first := low / step
		last := min(first-first%10+9, (high+1)/step-1)
		leading := strconv.FormatUint(first, 10)
		choices = append(choices, fmt.Sprintf("%s[%d-%d]%s", leading[:len(leading)-1], first%10, last%10, wildcards))
		low = (last + 1) * step
	}
	return choices
}
