package atomicx

import (
	"testing"

	"github.com/stretchr/testify/require"
)

func TestLightOperationsSeeTheWholeWord(t *testing.T) {
	for _, v := range []uint64{0, 1, 1 << 32, 1 << 63} {
		var w, mirror Uint64
		w.StoreLight(v)
		require.Equal(t, v, w.LoadLight())
		require.Equal(t, v != 0, w.IsSet())
		require.Equal(t, v == 0, mirror.OwnEquals(&w))
		first, second := mirror.Mirror(&w)
		require.Equal(t, [3]uint64{v, v, v}, [3]uint64{first, second, mirror.Own()})
	}
}

func TestClearPairClearsItsTwoWordsAndNoOther(t *testing.T) {
	for next, want := range map[int][4]uint64{1: {0, 0, 7, 7}, 2: {0, 7, 0, 7}} {
		var words [4]Uint64
		for i := range words {
			words[i].Init(7)
		}
		words[0].ClearPair(&words[next])
		require.Equal(t, want, [4]uint64{words[0].Load(), words[1].Load(), words[2].Load(), words[3].Load()})
	}
}
