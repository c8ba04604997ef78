package reclaim

import (
	"reflect"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/reclaim/reclaim/internal/atomicx"
	"github.com/reclaim/reclaim/internal/core/retire"
)

// A span is a range of bytes in a struct.
type span struct {
	name     string
	from, to int
}

// spansOf locates the fields of T that the paths, such as "budget.pending", name.
func spansOf[T any](t *testing.T, paths string) (spans []span) {
	for path := range strings.FieldsSeq(paths) {
		typ, offset := reflect.TypeFor[T](), 0
		for name := range strings.SplitSeq(path, ".") {
			f, ok := typ.FieldByName(name)
			require.True(t, ok, "%v has no field %s", typ, name)
			require.Len(t, f.Index, 1, "spell out the embedded struct in %s", path)
			typ, offset = f.Type, offset+int(f.Offset)
		}
		spans = append(spans, span{path, offset, offset + int(typ.Size())})
	}
	return spans
}

// assertApart checks that no two groups share a cache line, however the struct
// is aligned.
func assertApart(t *testing.T, groups ...[]span) {
	for i, group := range groups {
		for _, other := range groups[:i] {
			for _, a := range group {
				for _, b := range other {
					gap := max(a.from-b.to, b.from-a.to)
					assert.GreaterOrEqual(t, gap, int(atomicx.CacheLine), "between %s and %s", a.name, b.name)
				}
			}
		}
	}
}

func TestMemberSharesNoCacheLine(t *testing.T) {
	size := int(reflect.TypeFor[Member]().Size())
	assertApart(t,
		[]span{{"the object before", -1, 0}},
		spansOf[Member](t, "core.Words core.Word core.next core.records"),
		spansOf[Member](t, "core.home core.free core.moreGuards core.regions core.lease core.Retired counts ownLink"),
		[]span{{"the object after", size, size + 1}},
	)
}

func TestStockSharesNoCacheLine(t *testing.T) {
	size := int(reflect.TypeFor[retire.Stock]().Size())
	assertApart(t,
		[]span{{"the object before", -1, 0}},
		spansOf[retire.Stock](t, "run counts Caches kept passed keepNext"),
		[]span{{"the object after", size, size + 1}},
	)
}

func TestDomainKeepsBusyWordsFromThoseThatAllRead(t *testing.T) {
	assertApart(t,
		spansOf[Domain](t, "plan heavyFence roster.Seats roster.idle roster.head roster.doomed keeper.armed book.generation "+
			"book.Budget.Limit retired.WorkLimit retired.backlog"),
		spansOf[Domain](t, "book.Budget.pending book.Budget.mark"),
		spansOf[Domain](t, "roster.length roster.records roster.joined roster.returned"),
		spansOf[Domain](t, "retired.list"),
		spansOf[Domain](t, "retired.Collectors arenas.reserved mu keeper.state"),
	)
}
