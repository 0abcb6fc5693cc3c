//! One binary for all targets, as each build takes minutes. `K2PATH_FUZZ_TARGET` names the one to run.

#![no_main]

#[path = "../mutations/checks.rs"]
mod checks;
#[path = "../mutations/targets.rs"]
mod targets;

use std::{env, sync::LazyLock};

static TARGET: LazyLock<targets::Target> = LazyLock::new(|| {
    let wanted = env::var("K2PATH_FUZZ_TARGET").expect("K2PATH_FUZZ_TARGET is set");
    targets::ALL.iter().find(|(name, _)| *name == wanted).expect("a folder of tests/data/fuzz").1
});

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| TARGET(bytes));
