//! XSD's numbers. Integers and decimals are exact: they are machine integers until those overflow.

use std::{cmp::Ordering, fmt, sync::Arc};

use bigdecimal::{
    BigDecimal, Pow, RoundingMode, Signed, ToPrimitive, Zero,
    num_bigint::{BigInt, Sign},
};

use super::{
    fault::{Computed, Fault},
    fixed::{Fixed, QUOTIENT_DIGITS},
};
use crate::index::{Inline, integer_range};

/// No operation on numbers this long takes more than a few milliseconds.
const MAX_DIGITS: usize = 10_000;

#[derive(Clone)]
pub(in crate::sparql) enum Number {
    Integer(i64),
    /// An integer that needs more than 64 bits.
    Big(Arc<BigDecimal>),
    Fixed(Fixed),
    /// A decimal that may be too long for the form above.
    Decimal(Arc<BigDecimal>),
    Float(f32),
    Double(f64),
}

/// The types, in the order of promotion.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(in crate::sparql) enum NumberType {
    Integer,
    Decimal,
    Float,
    Double,
}

#[derive(Clone, Copy, PartialEq)]
pub(in crate::sparql) enum Arithmetic {
    Add,
    Subtract,
    Multiply,
    Divide,
}

#[derive(Clone, Copy)]
pub(super) enum Rounding {
    Down,
    Up,
    /// A half goes up.
    Nearest,
}

pub(super) fn too_many_digits() -> Fault {
    Fault::limit(format!("a number may have at most {MAX_DIGITS} digits; cast it to xsd:double"))
}

impl NumberType {
    pub fn of(name: &str) -> Option<Self> {
        match name {
            "decimal" => Some(Self::Decimal),
            "double" => Some(Self::Double),
            "float" => Some(Self::Float),
            _ => integer_range(name).map(|_| Self::Integer),
        }
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Integer => "integer",
            Self::Decimal => "decimal",
            Self::Float => "float",
            Self::Double => "double",
        }
    }

    fn allows(self, spelling: &str) -> bool {
        fn unsigned(text: &str) -> &str {
            text.strip_prefix(['+', '-']).unwrap_or(text)
        }
        let are_digits = |text: &str| text.bytes().all(|byte| byte.is_ascii_digit());
        match self {
            Self::Integer => !unsigned(spelling).is_empty() && are_digits(unsigned(spelling)),
            Self::Decimal => {
                let (whole, fraction) =
                    unsigned(spelling).split_once('.').unwrap_or((unsigned(spelling), ""));
                whole.len() + fraction.len() > 0 && are_digits(whole) && are_digits(fraction)
            }
            Self::Float | Self::Double => {
                let (mantissa, exponent) = spelling.split_once(['e', 'E']).unwrap_or((spelling, "0"));
                (Self::Decimal.allows(mantissa) && Self::Integer.allows(exponent))
                    || matches!(spelling, "INF" | "+INF" | "-INF" | "NaN")
            }
        }
    }
}

impl From<u64> for Number {
    fn from(count: u64) -> Self {
        i64::try_from(count).map_or_else(|_| Self::Big(Arc::new(count.into())), Self::Integer)
    }
}

impl Number {
    pub(super) fn parse(spelling: &str, of_type: NumberType) -> Computed<Self> {
        if !of_type.allows(spelling) {
            return Err(Fault::Undefined);
        }
        match of_type {
            NumberType::Float => return spelling.parse().map(Self::Float).map_err(|_| Fault::Undefined),
            NumberType::Double => return spelling.parse().map(Self::Double).map_err(|_| Fault::Undefined),
            NumberType::Integer if let Ok(small) = spelling.parse() => return Ok(Self::Integer(small)),
            _ if spelling.len() > MAX_DIGITS => return Err(too_many_digits()),
            NumberType::Decimal if let Some(fixed) = Fixed::parse(spelling) => return Ok(Self::Fixed(fixed)),
            _ => {}
        }
        let (whole, fraction) = spelling.split_once('.').unwrap_or((spelling, ""));
        let digits = [whole, fraction].concat().parse::<BigInt>().map_err(|_| Fault::Undefined)?;
        Self::exact(BigDecimal::new(digits, fraction.len() as i64), of_type)
    }

    #[inline(always)]
    pub fn of_inline(value: Inline) -> Option<Self> {
        Some(match value {
            Inline::Integer(value) => Self::Integer(value),
            Inline::Decimal { digits, scale } => Self::Fixed(Fixed { digits: digits.into(), scale }),
            Inline::Float(value) => Self::Float(value),
            Inline::Double(value) => Self::Double(value),
            _ => return None,
        })
    }

    /// None if it has too many digits.
    #[inline(always)]
    pub(super) fn to_inline(&self) -> Option<Inline> {
        match *self {
            Self::Integer(value) => Some(Inline::Integer(value)),
            Self::Fixed(Fixed { digits, scale }) if scale <= 18 => {
                Some(Inline::Decimal { digits: digits.try_into().ok()?, scale })
            }
            Self::Float(value) => Some(Inline::Float(value)),
            Self::Double(value) => Some(Inline::Double(value)),
            _ => None,
        }
    }

    #[inline(always)]
    fn to_fixed(&self) -> Option<Fixed> {
        match *self {
            Self::Integer(value) => Some(Fixed { digits: value.into(), scale: 0 }),
            Self::Fixed(value) => Some(value),
            _ => None,
        }
    }

    /// An integer or a decimal.
    fn exact(value: BigDecimal, of_type: NumberType) -> Computed<Self> {
        let (digits, scale) = value.as_bigint_and_scale();
        if digits.bits() as usize > MAX_DIGITS * 10 / 3 || scale.unsigned_abs() > MAX_DIGITS as u64 {
            return Err(too_many_digits());
        }
        Ok(match of_type {
            NumberType::Integer => value.to_i64().map_or_else(|| Self::Big(Arc::new(value)), Self::Integer),
            _ => Self::Decimal(Arc::new(value)),
        })
    }

    pub(super) fn of_type(&self) -> NumberType {
        match self {
            Self::Integer(_) | Self::Big(_) => NumberType::Integer,
            Self::Fixed(_) | Self::Decimal(_) => NumberType::Decimal,
            Self::Float(_) => NumberType::Float,
            Self::Double(_) => NumberType::Double,
        }
    }

    /// A float or a double gives the shortest decimal that reads back as it, if it is finite.
    fn to_exact(&self) -> Computed<Arc<BigDecimal>> {
        let shortest = match self {
            Self::Integer(value) => return Ok(Arc::new(BigDecimal::from(*value))),
            Self::Fixed(value) => return Ok(Arc::new(value.to_big())),
            Self::Big(value) | Self::Decimal(value) => return Ok(Arc::clone(value)),
            Self::Float(value) => format!("{value:e}"),
            Self::Double(value) => format!("{value:e}"),
        };
        shortest.parse().map(Arc::new).map_err(|_| Fault::Undefined)
    }

    /// The nearest double.
    #[inline]
    pub(super) fn to_f64(&self) -> f64 {
        match self {
            Self::Integer(value) => *value as f64,
            Self::Fixed(value) => value.to_f64(),
            Self::Big(value) | Self::Decimal(value) => scientific(value).parse().unwrap_or(f64::NAN),
            Self::Float(value) => (*value).into(),
            Self::Double(value) => *value,
        }
    }

    fn to_f32(&self) -> f32 {
        match self {
            Self::Integer(value) => *value as f32,
            Self::Fixed(value) => value.to_string().parse().unwrap_or(f32::NAN),
            Self::Big(value) | Self::Decimal(value) => scientific(value).parse().unwrap_or(f32::NAN),
            Self::Float(value) => *value,
            Self::Double(value) => *value as f32,
        }
    }

    pub(super) fn convert(&self, to: NumberType) -> Computed<Self> {
        match to {
            _ if self.of_type() == to => Ok(self.clone()),
            NumberType::Double => Ok(Self::Double(self.to_f64())),
            NumberType::Float => Ok(Self::Float(self.to_f32())),
            NumberType::Decimal if let Some(fixed) = self.to_fixed() => Ok(Self::Fixed(fixed)),
            NumberType::Decimal => self.to_exact().map(Self::Decimal),
            NumberType::Integer
                if let Self::Fixed(value) = self
                    && let Ok(whole) =
                        if value.digits < 0 { value.ceiling() } else { value.floor() }.digits.try_into() =>
            {
                Ok(Self::Integer(whole))
            }
            NumberType::Integer => Self::exact(self.to_exact()?.with_scale_round(0, RoundingMode::Down), to),
        }
    }

    /// For an integer: whether it lies in an [`integer_range`], whose extremes stand for no bound.
    pub(super) fn is_within(&self, (least, greatest): (i128, i128)) -> bool {
        let value = match self {
            Self::Integer(value) => (*value).into(),
            Self::Big(value) => {
                value.to_i128().unwrap_or(if value.is_negative() { i128::MIN } else { i128::MAX })
            }
            _ => return true,
        };
        (least..=greatest).contains(&value)
    }

    pub(super) fn is_true(&self) -> bool {
        self.compare(&Self::Integer(0)).is_some_and(Ordering::is_ne)
    }

    /// None if either is NaN.
    #[inline]
    pub(super) fn compare(&self, other: &Self) -> Option<Ordering> {
        let small = self.to_fixed().zip(other.to_fixed()).and_then(|(left, right)| left.compare(right));
        small.or_else(|| self.compare_promoted(other))
    }

    fn compare_promoted(&self, other: &Self) -> Option<Ordering> {
        match self.of_type().max(other.of_type()) {
            NumberType::Double => self.to_f64().partial_cmp(&other.to_f64()),
            NumberType::Float => self.to_f32().partial_cmp(&other.to_f32()),
            _ => Some(self.to_exact().ok()?.cmp(&other.to_exact().ok()?)),
        }
    }

    /// The nearest double, in bits that sort as it does. NaN comes last.
    #[inline]
    pub(super) fn nearest_in_order(&self) -> i64 {
        // Adding zero makes −0 equal to 0, and a NaN may have either sign.
        let nearest = Some(self.to_f64() + 0.0).filter(|nearest| !nearest.is_nan());
        let bits = nearest.map_or(i64::MAX, |nearest| nearest.to_bits() as i64);
        bits ^ ((bits >> 63) & i64::MAX)
    }

    /// Tells whether it has so few digits that its nearest double orders it among all such numbers.
    #[inline]
    pub(super) fn is_short(&self) -> bool {
        match self {
            Self::Fixed(value) => value.is_short(),
            Self::Integer(value) => value.unsigned_abs() < 1 << f64::MANTISSA_DIGITS,
            Self::Big(value) | Self::Decimal(value) => {
                value.digits() <= f64::DIGITS.into() && value.fractional_digit_count().abs() < 200
            }
            Self::Float(_) | Self::Double(_) => true,
        }
    }

    /// The difference from its nearest double, which orders numbers that share that double. It is zero for short
    /// numbers.
    pub(super) fn excess(&self) -> BigDecimal {
        if self.is_short() {
            return BigDecimal::zero();
        }
        // Past the greatest double, an infinity is further out than any number.
        let nearest = Self::Double(self.to_f64()).to_exact().unwrap_or_else(|_| {
            Arc::new(BigDecimal::new(BigInt::from(self.to_f64().signum() as i8), -2 * MAX_DIGITS as i64))
        });
        self.to_exact().map_or_else(|_| BigDecimal::zero(), |exact| &*exact - &*nearest)
    }

    #[inline]
    pub fn apply(&self, operator: Arithmetic, other: &Self) -> Computed<Self> {
        if let (Self::Integer(left), Self::Integer(right)) = (self, other) {
            let small = match operator {
                Arithmetic::Add => left.checked_add(*right),
                Arithmetic::Subtract => left.checked_sub(*right),
                Arithmetic::Multiply => left.checked_mul(*right),
                Arithmetic::Divide => None,
            };
            if let Some(small) = small {
                return Ok(Self::Integer(small));
            }
        }
        let are_integers = matches!((self, other), (Self::Integer(_), Self::Integer(_)));
        let small = self.to_fixed().zip(other.to_fixed()).and_then(|(left, right)| match operator {
            Arithmetic::Divide => left.divided_by(right),
            _ if are_integers => None,
            Arithmetic::Add => left.plus(right),
            Arithmetic::Subtract => left.minus(right),
            Arithmetic::Multiply => left.times(right),
        });
        small.map_or_else(|| self.apply_promoted(operator, other), |small| Ok(Self::Fixed(small)))
    }

    fn apply_promoted(&self, operator: Arithmetic, other: &Self) -> Computed<Self> {
        let floating = |left: f64, right: f64| match operator {
            Arithmetic::Add => left + right,
            Arithmetic::Subtract => left - right,
            Arithmetic::Multiply => left * right,
            Arithmetic::Divide => left / right,
        };
        let of_type = self.of_type().max(other.of_type());
        match of_type {
            NumberType::Double => return Ok(Self::Double(floating(self.to_f64(), other.to_f64()))),
            // A double has enough bits that rounding twice gives the same as rounding once.
            NumberType::Float => {
                return Ok(Self::Float(floating(self.to_f32().into(), other.to_f32().into()) as f32));
            }
            NumberType::Integer | NumberType::Decimal => {}
        }
        let left = self.to_exact()?;
        let right = other.to_exact()?;
        match operator {
            Arithmetic::Add => Self::exact(&*left + &*right, of_type),
            Arithmetic::Subtract => Self::exact(&*left - &*right, of_type),
            Arithmetic::Multiply => Self::exact(&*left * &*right, of_type),
            Arithmetic::Divide if right.is_zero() => Err(Fault::Undefined),
            Arithmetic::Divide => Self::exact(quotient(&left, &right), NumberType::Decimal),
        }
    }

    pub(super) fn negated(&self) -> Computed<Self> {
        match self {
            Self::Float(value) => Ok(Self::Float(-value)),
            Self::Double(value) => Ok(Self::Double(-value)),
            exact => Self::Integer(0).apply(Arithmetic::Subtract, exact),
        }
    }

    pub(super) fn abs(&self) -> Computed<Self> {
        match self {
            Self::Float(value) => Ok(Self::Float(value.abs())),
            Self::Double(value) => Ok(Self::Double(value.abs())),
            exact if exact.compare(&Self::Integer(0)) == Some(Ordering::Less) => exact.negated(),
            exact => Ok(exact.clone()),
        }
    }

    pub(super) fn rounded(&self, rounding: Rounding) -> Self {
        let floating = |value: f64| match rounding {
            Rounding::Down => value.floor(),
            Rounding::Up => value.ceil(),
            Rounding::Nearest if value - value.floor() == 0.5 => value.ceil(),
            Rounding::Nearest => value.round(),
        };
        match self {
            Self::Integer(_) | Self::Big(_) => self.clone(),
            Self::Float(value) => Self::Float(floating((*value).into()) as f32),
            Self::Double(value) => Self::Double(floating(*value)),
            Self::Fixed(value) => match rounding {
                Rounding::Down => Self::Fixed(value.floor()),
                Rounding::Up => Self::Fixed(value.ceiling()),
                Rounding::Nearest => match value.plus(Fixed { digits: 5, scale: 1 }) {
                    Some(raised) => Self::Fixed(raised.floor()),
                    None => Self::Decimal(Arc::new(value.to_big())).rounded(rounding),
                },
            },
            Self::Decimal(value) => {
                let mode = match rounding {
                    Rounding::Down => RoundingMode::Floor,
                    Rounding::Up => RoundingMode::Ceiling,
                    Rounding::Nearest if value.sign() == Sign::Minus => RoundingMode::HalfDown,
                    Rounding::Nearest => RoundingMode::HalfUp,
                };
                Self::Decimal(Arc::new(value.with_scale_round(0, mode)))
            }
        }
    }
}

fn scientific(value: &BigDecimal) -> String {
    let (digits, scale) = value.as_bigint_and_scale();
    format!("{digits}e{}", -scale)
}

fn quotient(dividend: &BigDecimal, divisor: &BigDecimal) -> BigDecimal {
    let (numerator, numerator_scale) = dividend.as_bigint_and_scale();
    let (denominator, denominator_scale) = divisor.as_bigint_and_scale();
    // A quotient that terminates does so within one decimal place for each bit of the denominator.
    let more_places =
        denominator.bits() as i64 + i64::from(QUOTIENT_DIGITS) + (denominator_scale - numerator_scale).max(0);
    let scaled = &*numerator * Pow::pow(BigInt::from(10), more_places as u64);
    let digits = &scaled / &*denominator;
    let ends = &digits * &*denominator == scaled;
    let long = BigDecimal::new(digits, numerator_scale - denominator_scale + more_places);
    if ends {
        return long.normalized();
    }
    let leading_zeros = (long.fractional_digit_count() - long.digits() as i64).max(0);
    long.with_scale_round(i64::from(QUOTIENT_DIGITS) + leading_zeros, RoundingMode::Down)
}

/// As XPath casts a number to a string.
impl fmt::Display for Number {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Integer(value) => value.fmt(f),
            Self::Fixed(value) => value.fmt(f),
            Self::Big(value) | Self::Decimal(value) if value.is_zero() => f.write_str("0"),
            Self::Big(value) | Self::Decimal(value) => value.normalized().write_plain_string(f),
            Self::Float(value) => write_floating(f, *value, (1e-6..1e6).contains(&value.abs())),
            Self::Double(value) => write_floating(f, *value, (1e-6..1e6).contains(&value.abs())),
        }
    }
}

fn write_floating<T>(f: &mut fmt::Formatter<'_>, value: T, is_moderate: bool) -> fmt::Result
where
    T: fmt::Display + fmt::UpperExp + Into<f64> + Copy,
{
    let wide: f64 = value.into();
    if wide.is_infinite() {
        f.write_str(if wide < 0.0 { "-INF" } else { "INF" })
    } else if is_moderate || wide == 0.0 || wide.is_nan() {
        write!(f, "{value}")
    } else {
        let text = format!("{value:E}");
        f.write_str(&if text.contains('.') { text } else { text.replace('E', ".0E") })
    }
}
