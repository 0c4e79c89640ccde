package testenv

import (
	"iter"
	"math/rand/v2"
	"slices"
)

// Mutations yields damaged copies of a file, the same ones every time. They are
// a quick stand-in for go test -fuzz, whose runs cannot be repeated.
func Mutations(original string, count int) iter.Seq[string] {
	insertions := []string{"-", "0", "e15", "999999999999", "\xff\xff\xff\xff", "_", "\n"}
	return func(yield func(string) bool) {
		random := rand.New(rand.NewPCG(1, uint64(len(original))))
		for range count {
			content := []byte(original)
			for range 1 + random.IntN(3) {
				switch at := random.IntN(len(content)); random.IntN(4) {
				case 0:
					content[at] = byte(random.Uint32())
				case 1:
					content = content[:at+1]
				case 2:
					content = slices.Insert(content, at, []byte(insertions[random.IntN(len(insertions))])...)
				case 3:
					content[at] = 0
				}
			}
			if !yield(string(content)) {
				return
			}
		}
	}
}
