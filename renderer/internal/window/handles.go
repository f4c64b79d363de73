package window

// handles gives values the numbers by which scripts know them. 0 stands for the zero value. The zero table is empty.
type handles[T comparable] struct {
	values  []T
	numbers map[T]int
}

func (h *handles[T]) number(value T) int {
	var none T
	if number, known := h.numbers[value]; known || value == none {
		return number
	}
	if h.numbers == nil {
		h.numbers = map[T]int{}
	}
	h.values = append(h.values, value)
	h.numbers[value] = len(h.values)
	return len(h.values)
}

func (h *handles[T]) at(number int) T { return h.values[number-1] }
