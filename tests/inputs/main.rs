//! Ontologies, dumps and tables as they are published, and damaged ones.

#[cfg(feature = "archives")]
mod archives;
#[cfg(feature = "cli")]
mod cases;
mod conventions;
mod damage;
mod formats;
mod graph_formats;
#[cfg(feature = "hdt")]
mod hdt;
mod one_reading;
mod ontologies;
mod properties;
mod rdf;
mod support;
mod tables;
mod updates;
