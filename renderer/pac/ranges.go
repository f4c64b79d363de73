package pac

import (
	"slices"
	"strconv"
	"strings"
	"time"
)

// within reports whether now lies from first to last, where a range may wrap around the week, year or day.
func within(now, first, last int) bool {
	if first <= last {
		return first <= now && now <= last
	}
	return now >= first || now <= last
}

func weekdayRange(now time.Time, args []string) bool {
	days := strings.Fields("SUN MON TUE WED THU FRI SAT")
	first, last := slices.Index(days, args[0]), slices.Index(days, args[len(args)-1])
	return first >= 0 && last >= 0 && within(int(now.Weekday()), first, last)
}

// dateRange takes one date or two, each made of any of a day, a month's name and a year, and compares those parts alone.
func dateRange(now time.Time, args []string) bool {
	months := strings.Fields("JAN FEB MAR APR MAY JUN JUL AUG SEP OCT NOV DEC")
	const day, month, year = 1, 100, 10_000
	today := map[int]int{day: now.Day(), month: int(now.Month()), year: now.Year()}
	first, last := map[int]int{}, map[int]int{}
	for _, arg := range args {
		unit := day
		n, err := strconv.Atoi(arg)
		if err != nil {
			unit, n = month, slices.Index(months, arg)+1
		} else if n > 31 {
			unit = year
		}
		if _, seen := first[unit]; !seen {
			first[unit] = n
		}
		last[unit] = n
	}
	sum := func(date map[int]int) (total int) {
		for unit := range first {
			total += unit * date[unit]
		}
		return total
	}
	return within(sum(today), sum(first), sum(last))
}

// timeRange takes an hour, or two times that each have an hour and may have minutes and seconds.
func timeRange(now time.Time, args []string) bool {
	parts := max(len(args)/2, 1)
	if parts > 3 || len(args) > 1 && len(args)%2 != 0 {
		return false
	}
	var current, first, last int
	for i, value := range []int{now.Hour(), now.Minute(), now.Second()}[:parts] {
		from, _ := strconv.Atoi(args[i])
		to, _ := strconv.Atoi(args[len(args)-parts+i])
		current = current*60 + value
		first = first*60 + from
		last = last*60 + to
	}
	return within(current, first, last)
}
