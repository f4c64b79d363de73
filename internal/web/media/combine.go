package media

import (
	"slices"
	"strings"
)

// This file writes media queries from others. The results are conditions of Media Queries 4, and say nothing of print.

// Not returns a query that matches the screens that a list of queries does not.
func Not(list string) string { return "not " + inParentheses(list) }

// All returns a query that matches the screens that all lists do. An empty list matches all.
func All(lists ...string) string {
	lists = slices.DeleteFunc(slices.Clone(lists), func(list string) bool { return strings.TrimSpace(list) == "" })
	lists = slices.Compact(lists)
	if len(lists) == 1 {
		return lists[0]
	}
	for i, list := range lists {
		lists[i] = inParentheses(list)
	}
	return strings.Join(lists, " and ")
}

// inParentheses returns a list of queries as one operand of a condition.
func inParentheses(list string) string {
	var conditions []string
	for query := range strings.SplitSeq(list, ",") {
		conditions = append(conditions, conditionOf(strings.Fields(query)))
	}
	if len(conditions) == 1 {
		return conditions[0]
	}
	return "(" + strings.Join(conditions, " or ") + ")"
}

// conditionOf returns a query without its media type, in parentheses.
func conditionOf(words []string) string {
	const always, never = "(min-width: 0px)", "(not (min-width: 0px))"
	startsWith := func(names ...string) bool { return len(words) > 0 && slices.Contains(names, strings.ToLower(words[0])) }
	switch {
	case len(words) == 0:
		return always
	case startsWith("only", "screen", "all", "and"):
		return conditionOf(words[1:])
	case startsWith("not") && len(words) > 1:
		return "(not " + conditionOf(words[1:]) + ")"
	case !strings.HasPrefix(words[0], "("):
		return never
	}
	text := strings.Join(words, " ")
	if strings.Count(text, "(") == 1 {
		return text
	}
	return "(" + text + ")"
}
