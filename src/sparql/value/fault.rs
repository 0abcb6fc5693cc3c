//! The two ways in which an expression can fail.

use crate::{
    control::Stop,
    error::{Error, Result},
};

pub(in crate::sparql) enum Fault {
    /// The standard gives it no value: a filter drops the row, and BIND binds nothing.
    Undefined,
    /// It has a value that cannot be computed within a limit, and so the query fails.
    Fatal(Box<Error>),
}

pub(in crate::sparql) type Computed<T> = Result<T, Fault>;

impl Fault {
    pub fn limit(cause: impl Into<String>) -> Self {
        Self::Fatal(Box::new(Error::Limit(cause.into())))
    }
}

impl From<Stop> for Fault {
    fn from(stop: Stop) -> Self {
        Self::Fatal(Box::new(stop.into()))
    }
}

impl From<Error> for Fault {
    fn from(error: Error) -> Self {
        Self::Fatal(Box::new(error))
    }
}

/// The value if there is one. Only a fatal fault is an error.
#[inline]
pub(in crate::sparql) fn defined<T>(computed: Computed<T>) -> Result<Option<T>> {
    match computed {
        Ok(value) => Ok(Some(value)),
        Err(Fault::Undefined) => Ok(None),
        Err(Fault::Fatal(error)) => Err(*error),
    }
}
