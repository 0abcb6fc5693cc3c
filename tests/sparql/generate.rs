//! Random datasets and queries over a few terms, so that most parts of a query meet.

/// A subject, a predicate, an object and a graph, which is empty for the default graph.
pub type Quad = [String; 4];

pub struct Generator(pub fastrand::Rng);

impl Generator {
    fn pick(&mut self, choices: &[&str]) -> String {
        choices[self.0.usize(..choices.len())].to_owned()
    }

    fn list(&mut self, most: usize, separator: &str, mut item: impl FnMut(&mut Self) -> String) -> String {
        (0..self.0.usize(1..=most)).map(|_| item(self)).collect::<Vec<_>>().join(separator)
    }

    pub fn quads(&mut self) -> Vec<Quad> {
        let graphs: &[&str] = if self.0.bool() { &[""] } else { &["", "", "<e:g>", "<e:a>"] };
        let mut quads: Vec<Quad> = (0..self.0.usize(4..24))
            .map(|_| {
                let subject = self.pick(&["<e:a>", "<e:b>", "<e:c>", "<e:d>", "<e:p>"]);
                let object = self.pick(&["<e:a>", "<e:b>", "<e:c>", "<e:d>", "<e:e>", "\"x\""]);
                [subject, self.pick(&["<e:p>", "<e:q>", "<e:r>"]), object, self.pick(graphs)]
            })
            .collect();
        quads.sort();
        quads.dedup();
        quads
    }

    /// A few graphs that share edges, and 17 more with one edge each.
    pub fn quads_in_many_graphs(&mut self) -> Vec<Quad> {
        let mut quads = Vec::new();
        for graph in ["", "<e:g>", "<e:a>", "<e:b>"] {
            quads.extend(self.quads().into_iter().take(8).map(|[s, p, o, _]| [s, p, o, graph.into()]));
        }
        for graph in 0..17 {
            let [s, p, o, _] = quads[self.0.usize(..quads.len())].clone();
            quads.push([s, p, o, format!("<e:g{graph}>")]);
        }
        quads.sort();
        quads.dedup();
        quads
    }

    /// GRAPH patterns that meet. Unless `may_match_any`, they match only edges of the labels that they name.
    pub fn query_on_graphs(&mut self, may_match_any: bool) -> String {
        let triple = |this: &mut Self| {
            let predicate = match this.0.u8(..10) {
                0 | 1 if may_match_any => this.var(),
                2 => this.pick(&["<e:p>+", "(<e:p>|^<e:q>)", "<e:q>/<e:r>"]),
                _ => this.pick(&["<e:p>", "<e:q>", "<e:r>"]),
            };
            format!("{} {predicate} {} .", this.term(), this.term())
        };
        let element = |this: &mut Self| match this.0.u8(..16) {
            0 | 1 => format!("OPTIONAL {{ {} }}", triple(this)),
            2 => format!("{{ {} }} UNION {{ {} }}", triple(this), triple(this)),
            3 => format!("FILTER({})", this.condition(0)),
            4 => format!("MINUS {{ {} }}", triple(this)),
            5 | 6 if may_match_any => this.element(1),
            _ => triple(this),
        };
        let block = |this: &mut Self| {
            let name = this.pick(&["?g", "?g", "?g", "?h", "?x", "?w", "<e:g>", "<e:a>"]);
            let graph = format!("GRAPH {name} {{ {} }}", this.list(2, " ", element));
            match this.0.u8(..8) {
                0 => format!("OPTIONAL {{ {graph} }}"),
                1 => format!("FILTER EXISTS {{ {graph} }}"),
                2 => format!("{} {graph}", triple(this)),
                _ => graph,
            }
        };
        let selected = self.pick(&["*", "*", "?x ?y", "DISTINCT ?x ?g", "(COUNT(*) AS ?n)"]);
        format!("SELECT {selected} {{ {} }}", self.list(2, " ", block))
    }

    fn var(&mut self) -> String {
        self.pick(&["?x", "?x", "?y", "?y", "?z", "?w"])
    }

    fn constant(&mut self) -> String {
        self.pick(&["<e:a>", "<e:b>", "<e:c>", "<e:p>", "<e:q>", "<e:g>", "<e:outside>", "\"x\""])
    }

    fn term(&mut self) -> String {
        if self.0.u8(..4) == 0 { self.constant() } else { self.var() }
    }

    fn path(&mut self, depth: u32) -> String {
        match if depth == 0 { 9 } else { self.0.u8(..10) } {
            0 | 1 => format!("({}/{})", self.path(depth - 1), self.path(depth - 1)),
            2 => format!("({}|{})", self.path(depth - 1), self.path(depth - 1)),
            3 => format!("(^{})", self.path(depth - 1)),
            4..=6 => format!("({}{})", self.path(depth - 1), self.pick(&["*", "+", "?"])),
            7 => self.pick(&["(!<e:p>)", "(!(<e:q>|^<e:r>))", "<e:none>"]),
            _ => self.pick(&["<e:p>", "<e:q>", "<e:r>"]),
        }
    }

    fn condition(&mut self, depth: u32) -> String {
        match self.0.u8(..if depth == 0 { 5 } else { 11 }) {
            0 | 1 => format!("{} {} {}", self.var(), self.pick(&["=", "!="]), self.term()),
            2 => format!("{}BOUND({})", self.pick(&["", "!"]), self.var()),
            3 => format!("{} IN ({})", self.var(), self.list(3, ", ", Self::constant)),
            4 => format!("isIRI({})", self.var()),
            5 | 6 => {
                format!(
                    "({}) {} ({})",
                    self.condition(depth - 1),
                    self.pick(&["&&", "||"]),
                    self.condition(depth - 1)
                )
            }
            _ => format!("{}EXISTS {}", self.pick(&["", "NOT "]), self.group(depth - 1)),
        }
    }

    fn element(&mut self, depth: u32) -> String {
        match self.0.u8(..if depth == 0 { 11 } else { 22 }) {
            0..=6 => format!("{} {} {} .", self.term(), self.path(3), self.term()),
            7 => format!("{} {} {} .", self.term(), self.var(), self.term()),
            8 => {
                let value =
                    |this: &mut Self| if this.0.u8(..5) == 0 { "UNDEF".into() } else { this.constant() };
                let rows = self.list(4, " ", |this| format!("({} {})", value(this), value(this)));
                format!("VALUES ({} {}) {{ {rows} }}", self.pick(&["?x", "?y"]), self.pick(&["?z", "?w"]))
            }
            9 => format!("BIND({} AS {})", self.term(), self.pick(&["?z", "?w"])),
            10..=13 => format!("FILTER({})", self.condition(depth)),
            14 | 15 => format!("OPTIONAL {}", self.group(depth - 1)),
            16 => format!("MINUS {}", self.group(depth - 1)),
            17 => format!("{} UNION {}", self.group(depth - 1), self.group(depth - 1)),
            18 => format!("GRAPH {} {}", self.pick(&["?x", "?w", "?g", "<e:g>"]), self.group(depth - 1)),
            19 => self.group(depth - 1),
            _ => format!("{{ {} }}", self.select(depth - 1)),
        }
    }

    fn group(&mut self, depth: u32) -> String {
        format!("{{ {} }}", self.list(3, " ", |this| this.element(depth)))
    }

    fn select(&mut self, depth: u32) -> String {
        let (group, distinct) = (self.group(depth), self.pick(&["", "DISTINCT"]));
        let count = format!("(COUNT({distinct} {}) AS ?n)", self.pick(&["*", "?y", "?z"]));
        match self.0.u8(..7) {
            0 => format!("SELECT {count} {group}"),
            1 => format!("SELECT ?x {count} {group} GROUP BY ?x"),
            2 => format!(
                "SELECT {distinct} ?x ?y {group} ORDER BY ?y DESC(?x) OFFSET {} LIMIT {}",
                self.0.u8(..2),
                self.0.u8(1..5)
            ),
            _ => format!("SELECT {distinct} {} {group}", self.pick(&["*", "?x", "?x ?y", "?y ?z ?w"])),
        }
    }

    /// Many patterns on few variables, so with cycles, and with variables that only counts need.
    pub fn counting_join(&mut self) -> String {
        let pattern = |this: &mut Self| {
            let [subject, object] = [(); 2].map(|()| this.pick(&["?x", "?y", "?z", "?w", "?v", "[]"]));
            let depth = this.0.u32(..4) / 2;
            let pattern = format!("{subject} {} {object} .", this.path(depth));
            if this.0.u8(..8) == 0 { format!("OPTIONAL {{ {pattern} }}") } else { pattern }
        };
        let group = format!("{{ {} {} }}", pattern(self), self.list(3, " ", pattern));
        match self.0.u8(..5) {
            0 => format!("SELECT (COUNT(*) AS ?n) {group}"),
            1 => format!("SELECT ?x (COUNT(?y) AS ?n) (COUNT(DISTINCT ?z) AS ?m) {group} GROUP BY ?x"),
            2 => format!("SELECT (COUNT(?x) AS ?n) {{ {{ SELECT ?x ?y {group} }} MINUS {{ ?y <e:p> ?x }} }}"),
            3 => format!("SELECT DISTINCT ?x ?y {group}"),
            _ => format!("SELECT ?x ?z {group}"),
        }
    }

    pub fn query(&mut self) -> String {
        let depth = self.0.u32(..3);
        if self.0.u8(..8) == 0 { format!("ASK {}", self.group(depth)) } else { self.select(depth) }
    }
}
