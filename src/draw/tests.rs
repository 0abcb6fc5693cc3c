use quick_xml::{Reader, events::Event};

use super::{
    drawing::{Drawing, Drawn, Window},
    element::Element,
    fold::{MOST_ARROWS, MOST_BOXES, OPENED_AT_ONCE, fold},
    given::{Edge, Node},
    layers::Layers,
    order::{crossings, reduce_crossings},
};

const WINDOW: Window = Window { width: 800.0, height: 600.0, is_upward: false };

fn drawing(nodes: usize, edges: impl IntoIterator<Item = (usize, usize)>) -> Drawing {
    let mut drawing = Drawing::new();
    drawing.add_marked_node("start", "");
    (1..nodes).for_each(|node| _ = drawing.add_node("word ".repeat(node % 9), node.to_string()));
    edges.into_iter().for_each(|(from, to)| drawing.add_edge(from, ["p", "q", "r"][to % 3], to).unwrap());
    drawing
}

fn attribute(element: &Element, name: &str) -> Option<f64> {
    element.attributes.iter().find(|(key, _)| *key == name).map(|(_, value)| value.parse().unwrap())
}

fn fold_sizes(drawn: &Drawn) -> Vec<usize> {
    drawn.boxes.iter().map(Vec::len).filter(|&len| len > 1).collect()
}

#[test]
fn random_graphs_have_every_edge_and_no_boxes_that_overlap() {
    for seed in 0..60 {
        let mut random = fastrand::Rng::with_seed(seed);
        let nodes = random.usize(1..25);
        let edges: Vec<_> =
            (0..random.usize(..2 * nodes)).map(|_| (random.usize(..nodes), random.usize(..nodes))).collect();
        let window = Window { width: 200.0 * random.usize(1..9) as f64, is_upward: random.bool(), ..WINDOW };
        let drawn = drawing(nodes, edges.clone()).draw(window);

        let box_of = |node| drawn.boxes.iter().position(|members| members.contains(&node)).unwrap() as f64;
        let ends = |part: &Element| attribute(part, "data-from").zip(attribute(part, "data-to"));
        let arrows: Vec<_> = drawn.svg.children.iter().filter_map(ends).collect();
        for (from, to) in edges.into_iter().filter(|&(from, to)| from == to || box_of(from) != box_of(to)) {
            let (from, to) = (box_of(from), box_of(to));
            assert!(arrows.contains(&(from, to)) || arrows.contains(&(to, from)), "seed {seed}");
        }
        let frames: Vec<_> = (drawn.svg.children.iter().flat_map(|part| &part.children))
            .filter(|shape| shape.tag == "rect")
            .map(|rect| ["x", "y", "width", "height"].map(|name| attribute(rect, name).unwrap()))
            .collect();
        assert_eq!(frames.len(), drawn.boxes.len());
        let [wide, high] = ["width", "height"].map(|name| attribute(&drawn.svg, name).unwrap());
        for (at, [x, y, width, height]) in frames.iter().copied().enumerate() {
            assert!(x > -1.0 && y > -1.0 && x + width < wide && y + height < high, "seed {seed}");
            let is_apart =
                |o: &[f64; 4]| o[0] > x + width || x > o[0] + o[2] || o[1] > y + height || y > o[1] + o[3];
            assert!(frames[..at].iter().all(is_apart), "seed {seed}");
        }
    }
}

#[test]
fn a_shuffled_grid_is_untangled() {
    let node = Node { title: "n".into(), note: String::new(), is_marked: true, opens_fold: false };
    for seed in 0..10 {
        let mut random = fastrand::Rng::with_seed(seed);
        let mut names: Vec<_> = (0..25).collect();
        random.shuffle(&mut names);
        let pairs =
            (0..20).map(|at| (at, at + 5)).chain((0..25).filter(|at| at % 5 < 4).map(|at| (at, at + 1)));
        let mut edges: Vec<_> = pairs
            .map(|(from, to)| Edge {
                from: names[from],
                to: names[to],
                label: "p".into(),
                value: String::new(),
            })
            .collect();
        random.shuffle(&mut edges);
        let mut layers = Layers::of(&fold(&vec![node.clone(); 25], &edges));
        assert!(crossings(&layers.cells, &layers.rows) > 0, "seed {seed}");
        reduce_crossings(&mut layers);
        assert_eq!(crossings(&layers.cells, &layers.rows), 0, "seed {seed}");
    }
}

#[test]
fn nodes_alike_and_nodes_in_a_row_fold_and_open() {
    for (mut drawing, folded) in [
        (drawing(41, (1..41).map(|leaf| (leaf, 0))), 37),
        (drawing(42, (1..42).map(|next| (next - 1, next))), 36),
    ] {
        let drawn = drawing.draw(WINDOW);
        assert_eq!(fold_sizes(&drawn), [folded]);
        drawing.open_fold(drawn.boxes.iter().find(|members| members.len() > 1).unwrap()[0]);
        assert_eq!(fold_sizes(&drawing.draw(WINDOW)), [folded - OPENED_AT_ONCE]);
    }
}

#[test]
fn a_large_graph_is_capped_and_says_so() {
    let mut random = fastrand::Rng::with_seed(1);
    let drawn = drawing(200, (0..2000).map(|_| (random.usize(..100), random.usize(100..200)))).draw(WINDOW);
    let arrows = drawn.svg.children.iter().filter(|part| attribute(part, "data-from").is_some()).count();
    assert_eq!((drawn.is_cut, drawn.boxes.len(), arrows), (true, MOST_BOXES, MOST_ARROWS));
    assert!(drawn.svg.to_string().contains("Not drawn: 50 of the nodes"));
}

#[test]
fn names_stay_text() {
    let name = "</text><script a=\"&\">\u{1b}";
    let mut drawing = Drawing::new();
    let node = drawing.add_node(name, "");
    drawing.add_edge(node, name, node).unwrap();
    assert!(drawing.add_edge(node, "p", node + 1).is_err());

    let svg = drawing.to_svg();
    let (mut reader, mut texts) = (Reader::from_str(&svg), Vec::new());
    loop {
        match reader.read_event().unwrap() {
            Event::Start(tag) => assert_ne!(tag.name().as_ref(), b"script"),
            Event::Text(text) => texts.push(text.unescape().unwrap().into_owned()),
            Event::Eof => break,
            _ => {}
        }
    }
    // The node and the edge each have it whole as their tooltip.
    assert!(texts.iter().filter(|text| *text == r#"</text><script a="&">\u{1b}"#).count() >= 2);
    assert!(Drawing::new().to_svg().ends_with("</svg>"));
}
