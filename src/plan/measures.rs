//! The properties of edges that a plan weighs or orders its paths by.

use crate::{
    error::{Error, Result},
    index::{Graph, Owner, Property, ValueType},
};

/// The most properties that the error for an unknown property lists.
const LISTED_PROPERTIES: usize = 12;

#[derive(Clone, Default)]
pub(crate) struct Measures {
    pub weight: Option<Property>,
    /// What must increase along a path.
    pub time: Option<Property>,
}

impl Measures {
    /// Fails unless each name is that of a property of edges, of a type that can serve.
    pub(super) fn bind(graph: &Graph, weight: Option<&str>, time: Option<&str>) -> Result<Self> {
        use ValueType::{Date, Decimal, Double, Integer, Time};
        let of_type = |name: &str, types: &[ValueType], need: &str| {
            let property = edge_property(graph, name)?;
            match property.value_type() {
                found if types.contains(&found) => Ok(property),
                found => {
                    Err(Error::Invalid(format!("{need}, and the property {name:?} has the type {found}")))
                }
            }
        };
        let weight =
            weight.map(|name| of_type(name, &[Integer, Decimal, Double], "a weight must be a number"));
        let ordered = [Integer, Decimal, Double, Date, Time];
        let time = time.map(|name| of_type(name, &ordered, "only numbers, dates and times can increase"));
        Ok(Self { weight: weight.transpose()?, time: time.transpose()? })
    }
}

fn edge_property(graph: &Graph, name: &str) -> Result<Property> {
    if let Some(property) = graph.property(Owner::Edge, name)? {
        return Ok(property);
    }
    let mut known = graph.properties()?;
    known.retain(|property| property.owner() == Owner::Edge);
    let names: Vec<_> = known.iter().take(LISTED_PROPERTIES).map(Property::name).collect();
    let help = match known.len() {
        _ if graph.property(Owner::Node, name)?.is_some() => "that is a property of nodes".to_owned(),
        0 => "they have none, as those come from the named columns of a table".to_owned(),
        1..=LISTED_PROPERTIES => format!("they have {}", names.join(", ")),
        _ => format!("they have {} and more", names.join(", ")),
    };
    Err(Error::Invalid(format!("the graph's edges have no property {name:?}; {help}")))
}
