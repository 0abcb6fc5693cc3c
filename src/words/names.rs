//! The names of many nodes at once.

use crate::{
    control::{Charge, Control},
    error::Result,
    index::{Graph, Name, NameKind, Role},
};

/// Memory is charged in steps of this size, because all threads contend for the budget.
const CHARGED_AT_ONCE: usize = 1 << 16;

#[derive(Clone, Copy)]
struct Wanted {
    rank: u32,
    place: usize,
}

/// The names of some nodes, in their order. They are decoded in the dictionary's order, which opens
/// each of its buckets once. Their memory is added to `charge`.
pub(super) fn names_of(
    graph: &Graph,
    ids: &[u32],
    control: &Control,
    charge: &mut Charge,
) -> Result<Vec<Name>> {
    charge.add(ids.len() * size_of::<Name>())?;
    let mut ranks = graph.rank_reader();
    let mut wanted = Vec::with_capacity(ids.len());
    for (place, &id) in ids.iter().enumerate() {
        if id >= graph.node_count() {
            return Err(Role::Node.no_such(id, graph.node_count()));
        }
        wanted.push(Wanted { rank: ranks.rank(id)?, place });
    }
    wanted.sort_unstable_by_key(|wanted| wanted.rank);
    let mut names = vec![Name { kind: NameKind::Plain, text: String::new() }; ids.len()];
    let mut cursor = graph.name_cursor(Role::Node);
    let mut meter = control.meter();
    let mut bytes = 0;
    for Wanted { rank, place } in wanted {
        names[place] = cursor.name(rank)?;
        bytes += names[place].text.len();
        meter.tick(names[place].text.len())?;
        if bytes >= CHARGED_AT_ONCE {
            charge.add(std::mem::take(&mut bytes))?;
        }
    }
    charge.add(bytes)?;
    Ok(names)
}
