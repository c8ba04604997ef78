package report

import (
	"cmp"
	"image/color"
	"slices"
	"strings"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgsvg"
)

// Figure is a grid of panels with one legend.
type Figure struct {
	// Name is the file's, without ".svg".
	Name, Title string
	// Columns is the most panels in a row. The default is 2.
	Columns int
	Panels  []Panel
}

// Panel is one chart.
type Panel struct {
	Title, XLabel, YLabel string
	// X places the values of each series, unless there are Groups.
	X []float64
	// Groups makes it a bar chart, with one bar from each series in each group.
	Groups []string
	Series []Series
	// LogX and LogY pick logarithmic axes. On LogY, a count of 0 is drawn as 1.
	LogX, LogY bool
	// Rules are heights to mark with a line.
	Rules []float64
}

// Series is one contender's values. Its name decides its colour. NaN is a gap.
type Series struct {
	Name   string
	Values []float64
}

// AddBar appends a value to a series, and adds the series and the group if they are
// new. Each series must be given its groups in the same order.
func (panel *Panel) AddBar(group, series string, value float64) {
	if !slices.Contains(panel.Groups, group) {
		panel.Groups = append(panel.Groups, group)
	}
	i := slices.IndexFunc(panel.Series, func(s Series) bool { return s.Name == series })
	if i < 0 {
		i, panel.Series = len(panel.Series), append(panel.Series, Series{Name: series})
	}
	panel.Series[i].Values = append(panel.Series[i].Values, value)
}

const (
	figureWidth  vg.Length = 760
	panelHeight  vg.Length = 250
	titleHeight  vg.Length = 30
	legendHeight vg.Length = 26
)

func (f Figure) svg() (string, error) {
	columns := max(1, min(cmp.Or(f.Columns, 2), len(f.Panels)))
	rows := (len(f.Panels) + columns - 1) / columns
	image := vgsvg.New(figureWidth, titleHeight+legendHeight+vg.Length(rows)*panelHeight)
	page := draw.New(image)
	page.SetColor(color.White)
	page.Fill(page.Path())
	page.FillText(label(13, draw.XCenter), vg.Point{X: figureWidth / 2, Y: page.Max.Y - titleHeight/2}, f.Title)
	f.drawLegend(page)

	area := draw.Crop(page, 0, 0, 0, -titleHeight-legendHeight)
	tiles := draw.Tiles{Rows: rows, Cols: columns, PadX: 20, PadY: 14, PadLeft: 8, PadRight: 14, PadBottom: 8}
	for i, panel := range f.Panels {
		p, err := panel.plot()
		if err != nil {
			return "", err
		}
		p.Draw(tiles.At(area, i%columns, i/columns))
	}
	var text strings.Builder
	_, err := image.WriteTo(&text)
	return text.String(), err
}

func label(size vg.Length, align draw.XAlignment) draw.TextStyle {
	return draw.TextStyle{Color: color.Black, Font: sans(size), XAlign: align, YAlign: draw.YCenter, Handler: plot.DefaultTextHandler}
}

func (f Figure) drawLegend(page draw.Canvas) {
	const swatch, gap = 18, 16
	text := label(9, draw.XLeft)
	var names []string
	var width vg.Length
	for _, panel := range f.Panels {
		for _, s := range panel.Series {
			if !slices.Contains(names, s.Name) {
				names = append(names, s.Name)
				width += swatch + text.Width(s.Name) + gap
			}
		}
	}
	x, y := (figureWidth-width+gap)/2, page.Max.Y-titleHeight-legendHeight/3
	for _, name := range names {
		s := styleOf(name)
		if f.Panels[0].Groups != nil {
			page.StrokeLine2(draw.LineStyle{Color: s.color, Width: 8}, x, y, x+swatch, y)
		} else {
			page.StrokeLine2(s.line(), x, y, x+swatch, y)
			page.DrawGlyph(s.glyph(), vg.Point{X: x + swatch/2, Y: y})
		}
		page.FillText(text, vg.Point{X: x + swatch + 4, Y: y}, name)
		x += swatch + text.Width(name) + gap
	}
}

func (s style) line() draw.LineStyle {
	return draw.LineStyle{Color: s.color, Width: 1.3, Dashes: s.dashes}
}

func (s style) glyph() draw.GlyphStyle {
	return draw.GlyphStyle{Color: s.color, Radius: 2.6, Shape: s.shape}
}

func (panel *Panel) plot() (*plot.Plot, error) {
	p := plot.New()
	p.Title.Text, p.X.Label.Text, p.Y.Label.Text = panel.Title, panel.XLabel, panel.YLabel
	p.Title.TextStyle.Font, p.Title.Padding = sans(11), 4
	for _, axis := range []*plot.Axis{&p.X, &p.Y} {
		axis.Label.TextStyle.Font, axis.Tick.Label.Font, axis.Label.Padding = sans(10), sans(9), 3
	}
	grid := plotter.NewGrid()
	grid.Vertical.Color, grid.Horizontal.Color = nil, rgb(0xdddddd)
	p.Add(grid)

	add := panel.addLine
	if panel.Groups != nil {
		add = panel.addBars
	}
	for i := range panel.Series {
		if err := add(p, i); err != nil {
			return nil, err
		}
	}
	for _, height := range panel.Rules {
		rule := plotter.NewFunction(func(float64) float64 { return height })
		rule.Dashes, rule.Width = dashed, 0.8
		p.Add(rule)
		p.Y.Max = max(p.Y.Max, height)
	}
	panel.scale(p)
	return p, nil
}

// Beyond so many points, a line has no glyphs and its axis no tick for each.
const fewPoints = 12

func (panel *Panel) addLine(p *plot.Plot, i int) error {
	var points plotter.XYs
	for k, y := range panel.Series[i].Values {
		if plotter.CheckFloats(y) != nil {
			continue
		}
		if panel.LogY && y <= 0 {
			y = 1
		}
		points = append(points, plotter.XY{X: panel.X[k], Y: y})
	}
	if len(points) == 0 {
		return nil
	}
	line, glyphs, err := plotter.NewLinePoints(points)
	if err != nil {
		return err
	}
	s := styleOf(panel.Series[i].Name)
	line.LineStyle, glyphs.GlyphStyle = s.line(), s.glyph()
	p.Add(line)
	if len(panel.X) <= fewPoints {
		p.Add(glyphs)
	}
	return nil
}

func (panel *Panel) addBars(p *plot.Plot, i int) error {
	const groupWidth = 0.8
	width := groupWidth / float64(len(panel.Series))
	for group, y := range panel.Series[i].Values {
		left := float64(group) - groupWidth/2 + float64(i)*width
		right := left + 0.9*width
		bar, err := plotter.NewPolygon(plotter.XYs{{X: left}, {X: left, Y: y}, {X: right, Y: y}, {X: right}})
		if err != nil {
			return err
		}
		bar.Color, bar.Width = styleOf(panel.Series[i].Name).color, 0
		p.Add(bar)
	}
	return nil
}
