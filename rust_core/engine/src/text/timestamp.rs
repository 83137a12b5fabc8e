//! Timestamps, as microseconds since the epoch.

use speedate::{Date, DateTime, DateTimeConfig, MicrosecondsPrecisionOverflowBehavior, TimeConfig};

use super::ValueError;

/// The years 1 to 9999, which every consumer of a timestamp can show.
const RANGE: std::ops::Range<i128> = -62_135_596_800_000_000..253_402_300_800_000_000;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum TimeUnit {
    Seconds,
    Milliseconds,
    Microseconds,
    Nanoseconds,
}

impl TimeUnit {
    pub fn named(name: &str) -> Option<Self> {
        match name {
            "s" => Some(Self::Seconds),
            "ms" => Some(Self::Milliseconds),
            "us" | "µs" => Some(Self::Microseconds),
            "ns" => Some(Self::Nanoseconds),
            _ => None,
        }
    }

    /// The coarsest unit that puts the number before the year 5138. Right for any date after 1973.
    fn inferred(magnitude: f64) -> Self {
        match magnitude.abs() {
            ..1e11 => Self::Seconds,
            ..1e14 => Self::Milliseconds,
            ..1e17 => Self::Microseconds,
            _ => Self::Nanoseconds,
        }
    }

    fn nanoseconds(self) -> i64 {
        match self {
            Self::Seconds => 1_000_000_000,
            Self::Milliseconds => 1_000_000,
            Self::Microseconds => 1_000,
            Self::Nanoseconds => 1,
        }
    }
}

pub fn from_epoch(number: i64, unit: Option<TimeUnit>) -> Result<i64, ValueError> {
    in_range(match unit.unwrap_or_else(|| TimeUnit::inferred(number as f64)) {
        TimeUnit::Nanoseconds => number.div_euclid(1000).into(),
        unit => i128::from(number) * i128::from(unit.nanoseconds() / 1000),
    })
}

pub fn from_epoch_float(number: f64, unit: Option<TimeUnit>) -> Result<i64, ValueError> {
    if !number.is_finite() {
        return Err(ValueError::NotFinite);
    }
    if number.abs() >= i64::MAX as f64 {
        return Err(ValueError::TimeOutOfRange);
    }
    let unit = unit.unwrap_or_else(|| TimeUnit::inferred(number));
    // The fraction is scaled apart, so that the product loses no microsecond.
    let whole = number as i64;
    let micros = from_epoch(whole, Some(unit))?;
    let fraction = (number - whole as f64) * (unit.nanoseconds() / 1000) as f64;
    in_range(i128::from(micros) + i128::from((fraction + 0.5f64.copysign(fraction)) as i64))
}

/// Reads ISO 8601, where no zone means UTC, or a number since the epoch.
pub fn parse_timestamp(text: &str, unit: Option<TimeUnit>) -> Result<i64, ValueError> {
    let text = text.trim();
    if text.as_bytes().get(4) == Some(&b'-') {
        return parse_iso(text);
    }
    if let Ok(number) = text.parse() {
        return from_epoch(number, unit);
    }
    match text.parse() {
        Ok(number) => from_epoch_float(number, unit),
        Err(_) => parse_iso(&with_separators(text).ok_or(ValueError::NotATimestamp)?),
    }
}

fn parse_iso(text: &str) -> Result<i64, ValueError> {
    let time_config = TimeConfig {
        microseconds_precision_overflow_behavior: MicrosecondsPrecisionOverflowBehavior::Truncate,
        ..TimeConfig::default()
    };
    let config = DateTimeConfig { time_config, ..DateTimeConfig::default() };
    let parse = |text: &str| {
        let time = DateTime::parse_bytes_rfc3339_with_config(text.as_bytes(), &config.time_config);
        time.map(|time| time.timestamp_tz() * 1_000_000 + i64::from(time.time.microsecond))
    };
    let micros = match text.as_bytes() {
        date if date.len() == 10 => {
            Date::parse_bytes_rfc3339(date).map(|d| d.timestamp() * 1_000_000)
        }
        // A zone in whole hours, as PostgreSQL writes it.
        [.., b'+' | b'-', _, _] => parse(&format!("{text}:00")),
        _ => parse(text),
    };
    in_range(micros.map_err(|_| ValueError::NotATimestamp)?.into())
}

/// Turns the basic form, `20240301T090000Z`, into the extended one.
fn with_separators(text: &str) -> Option<String> {
    let part = |from, to| text.get(from..to);
    let date = [part(0, 4)?, part(4, 6)?, part(6, 8)?].join("-");
    let time = [part(8, 11)?, part(11, 13)?, text.get(13..)?].join(":");
    Some(date + &time)
}

fn in_range(micros: i128) -> Result<i64, ValueError> {
    if RANGE.contains(&micros) { Ok(micros as i64) } else { Err(ValueError::TimeOutOfRange) }
}

#[cfg(test)]
mod tests {
    use super::*;

    const NINE_O_CLOCK: i64 = 1_709_283_600_000_000;

    #[test]
    fn every_spelling_gives_the_same_instant() {
        for text in [
            "2024-03-01T09:00:00Z",
            "2024-03-01 09:00",
            "2024-03-01T10:30:00+01:30",
            "2024-03-01 04:00:00-05",
            "2024-03-01T09:00:00.000000999",
            "20240301T090000Z",
            "1709283600",
            "1709283600000",
            "1709283600000000",
            "1709283600000000999",
            "1.7092836e9",
        ] {
            assert_eq!(parse_timestamp(text, None), Ok(NINE_O_CLOCK), "{text}");
        }
        assert_eq!(parse_timestamp("2024-03-01", None), Ok(NINE_O_CLOCK - 9 * 3_600_000_000));
        assert_eq!(parse_timestamp("1709283600.000001", None), Ok(NINE_O_CLOCK + 1));
        assert_eq!(parse_timestamp("5", Some(TimeUnit::Milliseconds)), Ok(5000));
    }

    #[test]
    fn refuses_what_is_no_time() {
        assert_eq!(parse_timestamp("2024-02-30", None), Err(ValueError::NotATimestamp));
        assert_eq!(parse_timestamp("yesterday at noon", None), Err(ValueError::NotATimestamp));
        assert_eq!(parse_timestamp("1e300", None), Err(ValueError::TimeOutOfRange));
        assert_eq!(parse_timestamp("nan", None), Err(ValueError::NotFinite));
    }
}
