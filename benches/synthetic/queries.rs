//! Queries in the shapes of Wikidata's public log.

use std::io::{self, Write};

use fastrand::Rng;

use crate::{graph::*, names::Node};

pub fn write(shape: &Shape, out: &mut impl Write) -> io::Result<()> {
    let Shape { classes, places, taxa, people, works, .. } = shape;
    // How many, the pattern with `@` for its constant, and the items to pick that from.
    let anchored = [
        (20, format!("?x <P{INSTANCE_OF}>/<P{SUBCLASS_OF}>* @"), classes),
        (10, format!("?x <P{SUBCLASS_OF}>* @"), classes),
        (4, format!("?x <P{OCCUPATION}>/<P{SUBCLASS_OF}>* @"), classes),
        (3, format!("?x <P{INSTANCE_OF}>?/<P{SUBCLASS_OF}>+ @"), classes),
        (6, format!("?x <P{LOCATED_IN}>+ @"), places),
        (3, format!("?x (<P{COUNTRY}>|<P{LOCATED_IN}>)* @"), places),
        (4, format!("?x <P{PARENT_TAXON}>* @"), taxa),
        (3, format!("@ <P{PARENT_TAXON}>+ ?y"), taxa),
        (3, format!("@ <P{INSTANCE_OF}>/<P{SUBCLASS_OF}>* ?y"), works),
        (2, format!("@ (<P{CHILD}>|^<P{CHILD}>)* ?y"), people),
        (2, format!("@ ^<P{AUTHOR}>/<P{AUTHOR}> ?y"), people),
    ];
    let mut rng = Rng::with_seed(shape.seed);
    for (count, pattern, items) in anchored {
        for _ in 0..count {
            let constant = format!("<{}>", shape.names.of(Node::Item(popular(&mut rng, items))));
            writeln!(out, "{}", pattern.replace('@', &constant))?;
        }
    }
    let free = [
        format!("<P{PART_OF}>|<P{FOLLOWS}>"),
        format!("<P{LOCATED_IN}>/<P{COUNTRY}>"),
        format!("<P{CHILD}>/^<P{CHILD}>"),
        format!("<P{CHILD}>+"),
        format!("<P{FOLLOWS}>+"),
        format!("<P{PARENT_TAXON}>+"),
        format!("<P{SUBCLASS_OF}>+"),
    ];
    free.iter().try_for_each(|path| writeln!(out, "?x {path} ?y"))
}
