//! Ontologies, dumps and tables as they are published, and damaged ones.

#[cfg(feature = "archives")]
mod archives;
#[cfg(feature = "cli")]
mod cases;
mod damage;
mod formats;
#[cfg(feature = "hdt")]
mod hdt;
mod ontologies;
mod rdf;
mod support;
mod tables;
