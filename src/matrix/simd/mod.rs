//! Run-time choice of instruction set, and the kernels that are written with intrinsics.
//!
//! Every kernel has a portable version, and all versions give the same result. A [`Simd`] is the proof that the
//! processor has an instruction set: only detection makes one, and each call of a function with `target_feature`
//! relies on that. Kernels read and write whole vectors, so each says how much *slack* its slices need after
//! their real items.
#![allow(unsafe_code)]

mod expand;
mod expand_wide;
mod split;
mod unpack;

use std::sync::OnceLock;

pub(crate) use expand::SLACK;
pub(crate) use expand_wide::{WIDE_PARENTS, WIDE_ROOM};
pub(crate) use split::{Children, GROUP, Parents, open};
pub(crate) use unpack::{LANES, bits_at, value_at};

/// An instruction set that this processor is known to have: only detection makes one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Simd(Level);

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Level {
    Portable,
    #[cfg(target_arch = "x86_64")]
    Avx2,
    #[cfg(target_arch = "x86_64")]
    Avx512,
    /// With the instructions that move single bytes.
    #[cfg(target_arch = "x86_64")]
    Vbmi2,
}

impl Simd {
    /// The instruction sets of this processor, by name, the best last.
    pub fn available() -> Vec<(&'static str, Self)> {
        #[allow(unused_mut)]
        let mut found = vec![("portable", Self(Level::Portable))];
        #[cfg(target_arch = "x86_64")]
        if is_x86_feature_detected!("avx2")
            && is_x86_feature_detected!("popcnt")
            && is_x86_feature_detected!("bmi1")
            && is_x86_feature_detected!("bmi2")
        {
            found.push(("avx2", Self(Level::Avx2)));
            if is_x86_feature_detected!("avx512f") && is_x86_feature_detected!("avx512bw") {
                found.push(("avx512", Self(Level::Avx512)));
                if is_x86_feature_detected!("avx512vbmi") && is_x86_feature_detected!("avx512vbmi2") {
                    found.push(("vbmi2", Self(Level::Vbmi2)));
                }
            }
        }
        found
    }

    /// The best instruction set, or the available one that `K2PATH_SIMD` names.
    #[inline]
    pub fn get() -> Self {
        static CHOSEN: OnceLock<Simd> = OnceLock::new();
        *CHOSEN.get_or_init(|| {
            let (wanted, available) = (std::env::var("K2PATH_SIMD").unwrap_or_default(), Self::available());
            let chosen = available.iter().find(|(name, _)| *name == wanted).or(available.last());
            chosen.map_or(Self(Level::Portable), |&(_, simd)| simd)
        })
    }
}

/// Asks the processor to bring a value into its cache, and does not wait for that.
#[inline(always)]
pub(crate) fn prefetch<T>(value: &T) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: every x86-64 processor has SSE, and a prefetch changes nothing that a program can see.
    unsafe {
        use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
        _mm_prefetch::<_MM_HINT_T0>(std::ptr::from_ref(value).cast());
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = value;
}

/// Runs `kernel` compiled for POPCNT, BMI and AVX2 where the processor has them. Only code that
/// is inlined into the closure gains, so mark the closure and its callees `#[inline(always)]`.
#[inline(always)]
pub(crate) fn accelerated<R>(kernel: impl FnOnce() -> R) -> R {
    #[cfg(target_arch = "x86_64")]
    if Simd::get().0 >= Level::Avx2 {
        // SAFETY: all levels above the portable one are made only after detecting these features.
        return unsafe { with_avx2(kernel) };
    }
    kernel()
}

/// Like [`accelerated`], for a kernel that decodes a tree or lists. It is compiled once for each
/// instruction set, so that its inner loops have no branch on that, and no call.
#[inline(always)]
pub(crate) fn expanding<R>(kernel: impl FnOnce(Simd) -> R) -> R {
    match Simd::get().0 {
        Level::Portable => kernel(Simd(Level::Portable)),
        // SAFETY: `available` makes these levels only after detecting the function's features.
        #[cfg(target_arch = "x86_64")]
        Level::Avx2 | Level::Avx512 => unsafe {
            with_avx2(
                #[inline(always)]
                || kernel(Simd(Level::Avx2)),
            )
        },
        // SAFETY: as above.
        #[cfg(target_arch = "x86_64")]
        Level::Vbmi2 => unsafe { with_vbmi2(kernel) },
    }
}

#[cfg(target_arch = "x86_64")]
#[target_feature(enable = "avx512f,avx512bw,avx512vbmi,avx512vbmi2,avx2,popcnt,bmi1,bmi2")]
fn with_vbmi2<R>(kernel: impl FnOnce(Simd) -> R) -> R {
    kernel(Simd(Level::Vbmi2))
}

#[cfg(target_arch = "x86_64")]
#[target_feature(enable = "avx2,popcnt,bmi1,bmi2")]
fn with_avx2<R>(kernel: impl FnOnce() -> R) -> R {
    kernel()
}
