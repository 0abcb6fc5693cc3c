//! The boxes, arrows and captions as elements of SVG.
//!
//! Colours are attributes, and arrowheads are paths, so a drawing needs no style sheet and has no id that could
//! clash with another's in a notebook.

use super::{
    element::Element,
    fold::{Folded, NodeBox},
    layers::{Layers, Route},
    place::{Extent, Placed, place},
    text::{FONTS, printable, width, wrap},
};

const ACCENT: &str = "#3b7ddd";
const TITLE_SIZE: f64 = 13.0;
const SMALL_SIZE: f64 = 11.0;
const LINE_HEIGHT: f64 = 15.0;
const TITLE_LINES: usize = 3;
/// The widest line in a box, and beside an arrow.
const BOX_ROOM: f64 = 170.0;
const ARROW_ROOM: f64 = 130.0;
const PADDING: f64 = 11.0;
/// What a box, and a passing arrow, keep free on each side.
const BOX_MARGIN: f64 = 8.0;
const ARROW_MARGIN: f64 = 5.0;
const SHEET_MARGIN: f64 = 12.0;
const HEAD_LENGTH: f64 = 7.0;
const LOOP_SIZE: f64 = 18.0;
/// The room between the ends of two arrows on one side of a box, if the box is large enough.
const PORT_SPACING: f64 = 14.0;

/// The way that arrows point, unless they are on a cycle.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Flow {
    Down,
    Up,
    Right,
}

pub(super) struct Sheet {
    pub svg: Element,
    pub width: f64,
    pub height: f64,
}

/// The lines of a box, and its size in pixels.
struct Face {
    title: Vec<String>,
    note: Option<String>,
    width: f64,
    height: f64,
}

impl Face {
    fn of(drawn: &NodeBox) -> Self {
        let title = wrap(&drawn.title, TITLE_SIZE, BOX_ROOM, TITLE_LINES);
        let note = wrap(&drawn.note, SMALL_SIZE, BOX_ROOM, 1).pop();
        let widths = title.iter().map(|line| width(line, TITLE_SIZE));
        let widest = widths.chain(note.iter().map(|line| width(line, SMALL_SIZE))).fold(PADDING, f64::max);
        let lines = (title.len() + note.iter().len()).max(1);
        Self { title, note, width: widest + 2.0 * PADDING, height: lines as f64 * LINE_HEIGHT + PADDING }
    }
}

struct Painter<'a> {
    folded: &'a Folded,
    layers: &'a Layers,
    flow: Flow,
    faces: Vec<Face>,
    /// The text of each arrow, as it fits.
    texts: Vec<String>,
    extents: Vec<Extent>,
    placed: Placed,
}

pub(super) fn draw(folded: &Folded, layers: &Layers, flow: Flow) -> Sheet {
    let faces: Vec<_> = folded.boxes.iter().map(Face::of).collect();
    let fitted = |text: &str| wrap(text, SMALL_SIZE, ARROW_ROOM, 1).concat();
    let texts: Vec<_> = folded.arrows.iter().map(|arrow| fitted(&arrow.text)).collect();
    let extents = extents(folded, layers, &faces, &texts, flow);
    let placed = place(layers, &extents, faces.len());
    let (mut wide, mut high) = turned(flow, placed.breadth, placed.length);
    let painter = Painter { folded, layers, flow, faces, texts, extents, placed };

    let mut parts: Vec<_> = layers.routes.iter().map(|route| painter.arrow(route)).collect();
    let loops = folded.arrows.iter().enumerate().filter(|(_, arrow)| arrow.from == arrow.to);
    parts.extend(loops.map(|(arrow, _)| painter.self_loop(arrow)));
    parts.extend(
        layers
            .rows
            .iter()
            .flatten()
            .filter(|&&cell| cell < folded.boxes.len())
            .map(|&cell| painter.node(cell)),
    );
    high += if folded.captions.is_empty() { 0.0 } else { PADDING };
    for caption in folded.captions.iter().flat_map(|caption| wrap(caption, SMALL_SIZE, 3.0 * BOX_ROOM, 1)) {
        high += LINE_HEIGHT;
        wide = wide.max(width(&caption, SMALL_SIZE));
        parts.push(small_text(caption, 0.0, high, "start").with("class", "caption"));
    }

    let (wide, high) = ((wide + 2.0 * SHEET_MARGIN).ceil(), (high + 2.0 * SHEET_MARGIN).ceil());
    let svg = Element::new("svg")
        .with("xmlns", "http://www.w3.org/2000/svg")
        .with("width", wide)
        .with("height", high)
        .with("viewBox", format_args!("-{SHEET_MARGIN} -{SHEET_MARGIN} {wide} {high}"))
        .with("font-family", FONTS)
        .with("font-size", TITLE_SIZE)
        .with("text-anchor", "middle")
        .with("fill", "currentColor");
    Sheet { svg: Element { children: parts, ..svg }, width: wide, height: high }
}

/// Turns sizes across and along into a width and a height, and those back.
fn turned(flow: Flow, first: f64, second: f64) -> (f64, f64) {
    if flow == Flow::Right { (second, first) } else { (first, second) }
}

fn extents(folded: &Folded, layers: &Layers, faces: &[Face], texts: &[String], flow: Flow) -> Vec<Extent> {
    let mut extents =
        vec![Extent { before: ARROW_MARGIN, after: ARROW_MARGIN, along: 0.0 }; layers.cells.len()];
    for (extent, face) in extents.iter_mut().zip(faces) {
        let (across, along) = turned(flow, face.width, face.height);
        *extent = Extent { before: across / 2.0 + BOX_MARGIN, after: across / 2.0 + BOX_MARGIN, along };
    }
    let text_size = |arrow: usize| turned(flow, width(&texts[arrow], SMALL_SIZE), SMALL_SIZE);
    for route in layers.routes.iter().filter(|route| !texts[route.arrow].is_empty()) {
        let (across, along) = text_size(route.arrow);
        extents[route.text_cell()] =
            Extent { before: ARROW_MARGIN, after: across + 2.0 * ARROW_MARGIN, along };
    }
    for (index, arrow) in folded.arrows.iter().enumerate().filter(|(_, arrow)| arrow.from == arrow.to) {
        extents[arrow.from].after += LOOP_SIZE + text_size(index).0 + ARROW_MARGIN;
    }
    extents
}

fn small_text(text: String, x: f64, y: f64, anchor: &str) -> Element {
    let element = Element::new("text").at(&[("x", x), ("y", y)]).with("text-anchor", anchor);
    element.with("font-size", SMALL_SIZE).with("fill-opacity", 0.75).text(text)
}

impl Painter<'_> {
    fn position(&self, across: f64, along: f64) -> (f64, f64) {
        turned(self.flow, across, if self.flow == Flow::Up { self.placed.length - along } else { along })
    }

    /// A point as a path writes it.
    fn point(&self, across: f64, along: f64) -> String {
        let (x, y) = self.position(across, along);
        format!("{x:.1} {y:.1} ")
    }

    fn middle(&self, cell: usize) -> f64 {
        self.placed.bands[self.layers.cells[cell].layer].middle()
    }

    fn node(&self, index: usize) -> Element {
        let (drawn, face) = (&self.folded.boxes[index], &self.faces[index]);
        let (x, y) = self.position(self.placed.across[index], self.middle(index));
        let top = y - face.height / 2.0;
        let is_fold = drawn.members.len() > 1;
        let (colour, tint, line) =
            if drawn.is_marked { (ACCENT, 0.18, 1.0) } else { ("currentColor", 0.04, 0.4) };
        let frame = Element::new("rect")
            .at(&[
                ("x", x - face.width / 2.0),
                ("y", top),
                ("width", face.width),
                ("height", face.height),
                ("rx", 6.0),
            ])
            .with("fill", colour)
            .with("fill-opacity", tint)
            .with("stroke", colour)
            .with("stroke-opacity", line);
        let whole = [&drawn.title, &drawn.note].map(|text| printable(text)).join(" ");
        let mut group = Element::new("g")
            .with("class", if is_fold { "node fold" } else { "node" })
            .with("data-box", index)
            .child(Element::new("title").text(whole.trim_end()))
            .child(if is_fold { frame.with("stroke-dasharray", "4 3") } else { frame });
        let baseline = |line: usize| top + PADDING / 2.0 + (line as f64 + 0.78) * LINE_HEIGHT;
        for (line, text) in face.title.iter().enumerate() {
            group = group.child(Element::new("text").at(&[("x", x), ("y", baseline(line))]).text(text));
        }
        let note = face.note.clone().map(|note| small_text(note, x, baseline(face.title.len()), "middle"));
        note.into_iter().fold(group, Element::child)
    }

    /// Where an arrow meets a box, across. The arrows on that side, which go on to `siblings`, are spread out.
    fn port(&self, cell: usize, next: usize, siblings: &[usize]) -> f64 {
        let across = &self.placed.across;
        let rank = siblings.iter().filter(|&&other| across[other] < across[next]).count();
        let room = 2.0 * (self.extents[cell].before - BOX_MARGIN) - PADDING;
        let spacing = PORT_SPACING.min(room / siblings.len() as f64);
        across[cell] + spacing * (rank as f64 - (siblings.len() - 1) as f64 / 2.0)
    }

    /// Whether a line must pass through the middle one of three cells, as a short cut would hit a box or a text.
    fn is_obstructed(&self, three: &[usize]) -> bool {
        let (across, layer) = (&self.placed.across, self.layers.cells[three[1]].layer);
        let (least, most) = (across[three[0]].min(across[three[2]]), across[three[0]].max(across[three[2]]));
        let is_in_the_way = |&other: &usize| {
            let Extent { before, after, along } = self.extents[other];
            along > 0.0
                && (other == three[1] || (across[other] - before < most && across[other] + after > least))
        };
        layer.is_multiple_of(2) || self.layers.rows[layer].iter().any(is_in_the_way)
    }

    fn arrow(&self, route: &Route) -> Element {
        let (arrow, cells) = (&self.folded.arrows[route.arrow], &self.layers.cells);
        let band = |cell: usize| self.placed.bands[cells[cell].layer];
        let (first, last) = (route.cells[0], route.cells[route.cells.len() - 1]);
        let between = &route.cells[1..route.cells.len() - 1];
        let start = self.port(first, between[0], &cells[first].after);
        let end = self.port(last, between[between.len() - 1], &cells[last].before);
        let leaves = self.middle(first) + self.extents[first].along / 2.0;
        let arrives = self.middle(last) - self.extents[last].along / 2.0;
        let head = |cell: usize| if arrow.to == cell || arrow.is_two_way { HEAD_LENGTH } else { 0.0 };

        // The line runs straight through each layer, where it has room of its own, and curves between them.
        let (mut across, mut along) = (start, band(first).end.max(leaves + head(first)));
        let mut line = format!("M{}L{}", self.point(start, leaves + head(first)), self.point(across, along));
        let passed = route.cells.windows(3).filter(|three| self.is_obstructed(three)).map(|three| &three[1]);
        let stretches = passed.map(|&cell| (self.placed.across[cell], band(cell).start, band(cell).end));
        let tail = arrives - head(last);
        for (next, enters, exits) in stretches.chain([(end, band(last).start.min(tail), tail)]) {
            let halfway = (along + enters) / 2.0;
            let [out, into, entry, exit] =
                [(across, halfway), (next, halfway), (next, enters), (next, exits)]
                    .map(|(across, along)| self.point(across, along));
            line += &format!("C{out}{into}{entry}L{exit}");
            (across, along) = (next, exits);
        }
        let mut heads = String::new();
        for (across, tip, length) in [(start, leaves, head(first)), (end, arrives, -head(last))] {
            if length != 0.0 {
                let [left, right] =
                    [-0.45, 0.45].map(|side| self.point(across + side * length, tip + length));
                heads += &format!("M{}L{left}L{right}Z", self.point(across, tip));
            }
        }
        let text_cell = route.text_cell();
        self.line_with_text(route.arrow, line, heads, self.placed.across[text_cell], self.middle(text_cell))
    }

    fn self_loop(&self, arrow: usize) -> Element {
        let cell = self.folded.arrows[arrow].from;
        let side = self.placed.across[cell] + self.extents[cell].before - BOX_MARGIN;
        let at = |out: f64, along: f64| self.point(side + out, self.middle(cell) + along);
        let line = format!("M{}C{}{}{}", at(0.0, -6.0), at(22.0, -14.0), at(22.0, 8.0), at(HEAD_LENGTH, 6.0));
        let head = format!("M{}L{}L{}Z", at(0.0, 6.0), at(HEAD_LENGTH, 3.0), at(HEAD_LENGTH, 9.0));
        self.line_with_text(arrow, line, head, side + LOOP_SIZE, self.middle(cell))
    }

    /// The text goes beside the given point of the line.
    fn line_with_text(&self, index: usize, line: String, heads: String, across: f64, along: f64) -> Element {
        let arrow = &self.folded.arrows[index];
        let stroke = Element::new("path").with("d", line).with("fill", "none").with("stroke", "currentColor");
        let group = Element::new("g")
            .with("class", if arrow.is_two_way { "edge two-way" } else { "edge" })
            .with("data-from", arrow.from)
            .with("data-to", arrow.to)
            .child(stroke.with("stroke-width", 1.2).with("stroke-opacity", 0.5))
            .child(Element::new("path").with("d", heads).with("fill-opacity", 0.65));
        let text = self.texts[index].clone();
        if text.is_empty() {
            return group;
        }
        let (x, y) = self.position(across + ARROW_MARGIN, along);
        group.child(Element::new("title").text(printable(&arrow.text))).child(match self.flow {
            Flow::Right => small_text(text, x, y + 0.7 * SMALL_SIZE, "middle"),
            Flow::Down | Flow::Up => small_text(text, x, y + 0.35 * SMALL_SIZE, "start"),
        })
    }
}
