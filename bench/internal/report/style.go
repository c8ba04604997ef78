package report

import (
	"image/color"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// A style is how one contender looks in every figure.
type style struct {
	color  color.Color
	shape  draw.GlyphDrawer
	dashes []vg.Length
}

func rgb(hex uint32) color.Color {
	return color.RGBA{R: uint8(hex >> 16), G: uint8(hex >> 8), B: uint8(hex), A: 0xff}
}

var (
	dashed = []vg.Length{5, 3}
	dotted = []vg.Length{1.5, 2}
)

// Schemes have colours that stay apart for the colour-blind, mostly Okabe and
// Ito's, and peers are grey.
var styles = map[string]style{
	"stampit":   {color: rgb(0xd55e00), shape: draw.CircleGlyph{}},
	"epoch":     {color: rgb(0x0072b2), shape: draw.BoxGlyph{}},
	"newepoch":  {color: rgb(0x56b4e9), shape: draw.PyramidGlyph{}},
	"qsbr":      {color: rgb(0x009e73), shape: draw.CrossGlyph{}},
	"debra":     {color: rgb(0x332288), shape: draw.PlusGlyph{}},
	"hazard":    {color: rgb(0xe6b800), shape: draw.SquareGlyph{}},
	"hazardera": {color: rgb(0xcc79a7), shape: draw.TriangleGlyph{}},
	"lfrc":      {color: rgb(0x7a5c2e), shape: draw.RingGlyph{}},
	"collector": {color: color.Black, shape: draw.RingGlyph{}, dashes: dashed},
	"fastcache": {color: rgb(0x222222), shape: draw.BoxGlyph{}, dashes: dashed},
	"freecache": {color: rgb(0x666666), shape: draw.RingGlyph{}, dashes: dashed},
	"bigcache":  {color: rgb(0x9c9c9c), shape: draw.CrossGlyph{}, dashes: dotted},
	"otter":     {color: rgb(0xcccccc), shape: draw.PlusGlyph{}, dashes: dotted},
	"xsync":     {color: rgb(0x555555), shape: draw.SquareGlyph{}, dashes: []vg.Length{7, 2, 1.5, 2}},
}

func styleOf(name string) style {
	if s, ok := styles[name]; ok {
		return s
	}
	return style{color: rgb(0x888888), shape: draw.CrossGlyph{}, dashes: dotted}
}

func sans(size vg.Length) font.Font {
	return font.Font{Typeface: plot.DefaultFont.Typeface, Variant: "Sans", Size: size}
}
