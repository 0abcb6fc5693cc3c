//! Decimals that fit a machine integer. Each operation gives `None` where its result would not.

use std::{cmp::Ordering, fmt};

use bigdecimal::BigDecimal;

/// A quotient that does not terminate is cut after this many decimal places, or this many significant digits if that is
/// later.
pub(super) const QUOTIENT_DIGITS: u8 = 18;

/// The powers of ten that an `i128` holds.
const POWERS: [i128; 39] = {
    let mut powers = [1; 39];
    let mut exponent = 1;
    while exponent < powers.len() {
        powers[exponent] = 10 * powers[exponent - 1];
        exponent += 1;
    }
    powers
};

/// `digits × 10^places`, where `places` is at most 18.
#[inline(always)]
pub(super) fn widened(digits: i64, places: u8) -> i128 {
    i128::from(digits) * i128::from(POWERS[usize::from(places)] as i64)
}

/// The number `digits / 10^scale`. The scale is an index of [`POWERS`].
#[derive(Clone, Copy)]
pub(in crate::sparql) struct Fixed {
    pub(super) digits: i128,
    pub(super) scale: u8,
}

#[inline]
fn shifted(digits: i128, places: u8) -> Option<i128> {
    let power = *POWERS.get(usize::from(places))?;
    // A product of two 64-bit factors takes one instruction, and cannot overflow.
    match (i64::try_from(digits), i64::try_from(power)) {
        (Ok(digits), Ok(power)) => Some(i128::from(digits) * i128::from(power)),
        _ => digits.checked_mul(power),
    }
}

impl Fixed {
    #[inline]
    fn new(digits: i128, scale: usize) -> Option<Self> {
        (scale < POWERS.len()).then_some(Self { digits, scale: scale as u8 })
    }

    /// Reads a spelling that is known to be an optional sign and digits, with at most one point.
    pub(super) fn parse(spelling: &str) -> Option<Self> {
        let mut digits = spelling.bytes().filter(u8::is_ascii_digit);
        let unsigned =
            digits.try_fold(0i128, |all, digit| all.checked_mul(10)?.checked_add((digit - b'0').into()))?;
        let scale = spelling.split_once('.').map_or(0, |(_, fraction)| fraction.len());
        Self::new(if spelling.starts_with('-') { -unsigned } else { unsigned }, scale)
    }

    /// The digits of both numbers at the greater of their scales.
    #[inline]
    fn aligned(self, other: Self) -> Option<[i128; 2]> {
        let scale = self.scale.max(other.scale);
        Some([shifted(self.digits, scale - self.scale)?, shifted(other.digits, scale - other.scale)?])
    }

    #[inline]
    pub(super) fn compare(self, other: Self) -> Option<Ordering> {
        self.aligned(other).map(|[left, right]| left.cmp(&right))
    }

    #[inline]
    pub(super) fn plus(self, other: Self) -> Option<Self> {
        let [left, right] = self.aligned(other)?;
        Some(Self { digits: left.checked_add(right)?, scale: self.scale.max(other.scale) })
    }

    #[inline]
    pub(super) fn minus(self, other: Self) -> Option<Self> {
        self.plus(Self { digits: other.digits.checked_neg()?, ..other })
    }

    #[inline]
    pub(super) fn times(self, other: Self) -> Option<Self> {
        Self::new(self.digits.checked_mul(other.digits)?, usize::from(self.scale) + usize::from(other.scale))
    }

    /// Divides. It also gives `None` for a divisor of zero.
    pub(super) fn divided_by(self, other: Self) -> Option<Self> {
        let [numerator, denominator] = self.aligned(other)?;
        let (size, divisor) = (numerator.checked_abs()?, denominator.checked_abs().filter(|&it| it > 0)?);
        let mut places = QUOTIENT_DIGITS;
        while size > 0 && shifted(size, places - QUOTIENT_DIGITS + 1)? < divisor {
            places += 1;
        }
        let scaled = shifted(numerator, places)?;
        let quotient = Self::new(scaled / denominator, places.into())?;
        if quotient.digits * denominator == scaled {
            return Some(quotient.normalized());
        }
        // A quotient terminates if the divisor's factors other than 2 and 5 cancel. It must then be exact, so a cut one
        // is refused.
        let mut other_factors = divisor >> divisor.trailing_zeros();
        while other_factors % 5 == 0 {
            other_factors /= 5;
        }
        (size % other_factors != 0).then_some(quotient)
    }

    /// The greatest whole number that is not above it.
    pub(super) fn floor(self) -> Self {
        Self { digits: self.digits.div_euclid(POWERS[usize::from(self.scale)]), scale: 0 }
    }

    pub(super) fn ceiling(self) -> Self {
        let has_fraction = self.digits % POWERS[usize::from(self.scale)] != 0;
        Self { digits: self.floor().digits + i128::from(has_fraction), scale: 0 }
    }

    /// The same number with no zeros at the end of its fraction.
    fn normalized(mut self) -> Self {
        for step in [16, 8, 4, 2, 1] {
            while self.scale >= step && self.digits % POWERS[usize::from(step)] == 0 {
                self = Self { digits: self.digits / POWERS[usize::from(step)], scale: self.scale - step };
            }
        }
        self
    }

    /// Tells whether it has at most 15 digits, so that no other such number has the same nearest double.
    #[inline]
    pub(super) fn is_short(self) -> bool {
        self.digits.unsigned_abs() < POWERS[f64::DIGITS as usize] as u128
    }

    /// The nearest double.
    #[inline]
    pub(super) fn to_f64(self) -> f64 {
        // Both sides are exact as doubles, so the quotient is rounded once.
        if self.is_short() && self.scale <= 18 {
            return self.digits as i64 as f64 / POWERS[usize::from(self.scale)] as i64 as f64;
        }
        format!("{}e-{}", self.digits, self.scale).parse().unwrap_or(f64::NAN)
    }

    pub(super) fn to_big(self) -> BigDecimal {
        BigDecimal::new(self.digits.into(), self.scale.into())
    }
}

impl fmt::Display for Fixed {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { digits, scale } = self.normalized();
        if scale == 0 {
            return digits.fmt(f);
        }
        let (size, unit) = (digits.unsigned_abs(), POWERS[usize::from(scale)] as u128);
        let sign = if digits < 0 { "-" } else { "" };
        write!(f, "{sign}{}.{:0places$}", size / unit, size % unit, places = usize::from(scale))
    }
}
