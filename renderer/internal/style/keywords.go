package style

import "github.com/forerun-project/forerun/renderer/internal/geometry"

// This file has the values of the properties that take keywords.

var (
	displays = map[string]Display{
		"none": {Inside: None}, "contents": {Inside: Contents},
		"block": {}, "flow": {}, "flow-root": {Inside: FlowRoot}, "list-item": {ListItem: true},
		"inline": {Inline: true}, "inline-block": {Inside: FlowRoot, Inline: true},
		"ruby": {Inline: true}, "ruby-text": {Inline: true}, "math": {Inline: true},
		"flex": {Inside: Flex}, "inline-flex": {Inside: Flex, Inline: true},
		"-webkit-flex": {Inside: Flex}, "-webkit-inline-flex": {Inside: Flex, Inline: true},
		"-webkit-box": {Inside: LegacyBox}, "-webkit-inline-box": {Inside: LegacyBox, Inline: true},
		"grid": {Inside: Grid}, "inline-grid": {Inside: Grid, Inline: true},
		"table": {Inside: Table}, "inline-table": {Inside: Table, Inline: true},
		"table-row-group": {Inside: RowGroup}, "table-header-group": {Inside: HeaderGroup}, "table-footer-group": {Inside: FooterGroup},
		"table-row": {Inside: Row}, "table-cell": {Inside: Cell}, "table-caption": {Inside: Caption},
		"table-column": {Inside: Column}, "table-column-group": {Inside: ColumnGroup},
	}
	positions = map[string]Position{"static": Static, "relative": Relative, "sticky": Sticky, "absolute": Absolute, "fixed": Fixed}

	// borderStyles says which are drawn.
	borderStyles = map[string]bool{
		"none": false, "hidden": false,
		"solid": true, "dotted": true, "dashed": true, "double": true, "groove": true, "ridge": true, "inset": true, "outset": true,
	}
	borderWidths = map[string]float64{"thin": 1, "medium": 3, "thick": 5}

	verticalKinds = map[string]VerticalKind{
		"baseline": OnBaseline, "sub": Sub, "super": Super, "middle": Middle, "-webkit-baseline-middle": Middle,
		"text-top": TextTop, "text-bottom": TextBottom, "top": LineTop, "bottom": LineBottom,
	}
	fontSizes = map[string]float64{"xx-small": 9, "x-small": 10, "small": 13, "medium": 16, "large": 18, "x-large": 24, "xx-large": 32, "xxx-large": 48}

	textAligns = map[string]TextAlign{
		"start": {Kind: AlignStart}, "end": {Kind: AlignEnd}, "justify": {Kind: AlignStretch},
		"left": {Kind: AlignLeft}, "right": {Kind: AlignRight}, "center": {Kind: AlignCenter},
		"-webkit-left": {AlignLeft, true}, "-webkit-right": {AlignRight, true}, "-webkit-center": {AlignCenter, true},
	}
	textTransforms = map[string]TextTransform{"none": AsWritten, "uppercase": Uppercase, "lowercase": Lowercase, "capitalize": Capitalize}
	spaceHandlings = map[string]Spaces{"collapse": Collapse, "preserve-breaks": PreserveBreaks, "preserve": Preserve, "break-spaces": Preserve}
	textWraps      = map[string]bool{"wrap": false, "balance": false, "pretty": false, "stable": false, "nowrap": true}
	wordBreaks     = map[string]Breaking{"normal": BreakNormally, "auto-phrase": BreakNormally, "break-all": BreakAll, "keep-all": KeepAll, "break-word": BreakAnywhere}
	overflowWraps  = map[string]Breaking{"normal": BreakNormally, "break-word": BreakOnOverflow, "anywhere": BreakAnywhere}

	flexDirections = map[string]FlexDirection{
		"row": {geometry.X, false}, "row-reverse": {geometry.X, true}, "column": {geometry.Y, false}, "column-reverse": {geometry.Y, true},
	}
	flexWraps      = map[string]FlexWrap{"nowrap": {}, "wrap": {Wrap: true}, "wrap-reverse": {true, true}}
	alignmentKinds = map[string]AlignmentKind{
		"auto": AlignAuto, "normal": AlignNormal, "legacy": AlignNormal, "stretch": AlignStretch, "center": AlignCenter, "baseline": AlignBaseline,
		"start": AlignStart, "self-start": AlignStart, "flex-start": AlignFlexStart, "left": AlignLeft,
		"end": AlignEnd, "self-end": AlignEnd, "flex-end": AlignFlexEnd, "right": AlignRight,
		"space-between": SpaceBetween, "space-around": SpaceAround, "space-evenly": SpaceEvenly,
	}

	overflows = map[string]Overflow{
		"visible": OverflowVisible, "clip": OverflowClip, "hidden": OverflowHidden, "auto": OverflowAuto, "overlay": OverflowAuto, "scroll": OverflowScroll,
	}
	scrollbarWidths = map[string]float64{"auto": ScrollbarWidth, "thin": 10, "none": 0}
	containments    = map[string]Containment{
		"none": 0, "normal": 0, "style": 0, "scroll-state": 0,
		"size": ContainWidth | ContainHeight, "inline-size": ContainWidth, "layout": ContainLayout, "paint": ContainPaint,
		"content": ContainLayout | ContainPaint, "strict": ContainWidth | ContainHeight | ContainLayout | ContainPaint,
	}
	contentVisibilities = map[string]ContentVisibility{"visible": ContentVisible, "auto": ContentAuto, "hidden": ContentHidden}

	objectFits = map[string]ImageSize{"none": {}, "fill": {Fit: FitFill}, "contain": {Fit: FitContain}, "cover": {Fit: FitCover}, "scale-down": {Fit: FitScaleDown}}
	repeats    = map[string][2]bool{
		"repeat": {true, true}, "space": {true, true}, "round": {true, true}, "no-repeat": {}, "repeat-x": {true, false}, "repeat-y": {false, true},
	}

	directions = map[string]Direction{"normal": {}, "reverse": {Reverse: true}, "alternate": {Alternate: true}, "alternate-reverse": {true, true}}
	fills      = map[string]Fill{"none": {}, "backwards": {Backwards: true}, "forwards": {Forwards: true}, "both": {true, true}}
	playStates = map[string]bool{"running": false, "paused": true}
)
