//! Decimals, dates and times, which schemas store as bytes and integers, written as JSON.

use std::io::Write;

use base64::prelude::{BASE64_STANDARD, Engine};
use chrono::{DateTime, Datelike, Timelike};
use num_bigint::BigInt;
use serde::Serialize;

use crate::object::{pick, string};

/// More than 78 digits take, which is the most that an amount may have.
const MAX_DECIMAL_BYTES: usize = 40;
const NANOS: i64 = 1_000_000_000;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Logical {
    /// With its scale.
    Decimal(i64),
    Date,
    /// With its ticks in a second.
    Timestamp(i64),
    TimeOfDay(i64),
    Uuid,
}

impl Logical {
    /// By its name in Avro, Kafka Connect or Debezium.
    pub fn named(name: &str) -> Option<Self> {
        let prefixes = ["local-", "org.apache.kafka.connect.data.", "io.debezium.time."];
        Some(match prefixes.iter().find_map(|prefix| name.strip_prefix(prefix)).unwrap_or(name) {
            "date" | "Date" => Self::Date,
            "timestamp-millis" | "Timestamp" => Self::Timestamp(1000),
            "timestamp-micros" | "MicroTimestamp" => Self::Timestamp(1_000_000),
            "timestamp-nanos" | "NanoTimestamp" => Self::Timestamp(NANOS),
            "time-millis" | "Time" => Self::TimeOfDay(1000),
            "time-micros" | "MicroTime" => Self::TimeOfDay(1_000_000),
            "NanoTime" => Self::TimeOfDay(NANOS),
            "uuid" => Self::Uuid,
            _ => return None,
        })
    }

    /// A number that is no time of any year stays a number.
    pub fn write_integer(self, number: i64, out: &mut Vec<u8>) {
        let (time, part) = match self {
            Self::Date => (DateTime::from_timestamp(number.saturating_mul(86_400), 0), 0..10),
            Self::Timestamp(ticks) | Self::TimeOfDay(ticks) => {
                let nanos = number.rem_euclid(ticks) * (NANOS / ticks);
                let time = DateTime::from_timestamp(number.div_euclid(ticks), nanos as u32);
                (time, if self == Self::Timestamp(ticks) { 0..27 } else { 11..26 })
            }
            Self::Decimal(_) | Self::Uuid => (None, 0..0),
        };
        let Some(time) = time.map(|t| t.naive_utc()).filter(|t| (1..=9999).contains(&t.year()))
        else {
            return write_value(&number, out);
        };
        // Formatting through `fmt` would take longer than decoding the message.
        let mut text = *b"0000-00-00T00:00:00.000000Z";
        let date = [(4, time.year() as u32), (7, time.month()), (10, time.day())];
        let clock = [(13, time.hour()), (16, time.minute()), (19, time.second())];
        for (mut end, mut value) in
            date.into_iter().chain(clock).chain([(26, time.nanosecond() / 1000)])
        {
            while value > 0 {
                end -= 1;
                text[end] += (value % 10) as u8;
                value /= 10;
            }
        }
        out.push(b'"');
        out.extend(&text[part]);
        out.push(b'"');
    }
}

pub fn write_value(value: &(impl Serialize + ?Sized), out: &mut Vec<u8>) {
    serde_json::to_writer(out, value).expect("writing to memory cannot fail");
}

/// JSON has no NaN, and null would hide it.
pub fn write_float<F: Into<f64> + Serialize + Copy>(number: F, out: &mut Vec<u8>) {
    match number.into() {
        wide if wide.is_finite() => write_value(&number, out),
        wide => write_value(&wide.to_string(), out),
    }
}

pub fn write_base64(bytes: &[u8], out: &mut Vec<u8>) {
    write_value(&BASE64_STANDARD.encode(bytes), out);
}

pub fn from_base64(json: &str) -> Option<Vec<u8>> {
    BASE64_STANDARD.decode(&*string(json)?).ok()
}

pub fn write_uuid(bytes: [u8; 16], out: &mut Vec<u8>) {
    let hex = format!("{:032x}", u128::from_be_bytes(bytes));
    write_value(&[0..8, 8..12, 12..16, 16..20, 20..32].map(|part| &hex[part]).join("-"), out);
}

/// `unscaled` is big-endian two's complement.
pub fn write_decimal(unscaled: &[u8], scale: i64, out: &mut Vec<u8>) -> Result<(), String> {
    if !(1..=MAX_DECIMAL_BYTES).contains(&unscaled.len()) || !(-100..=100).contains(&scale) {
        return Err(format!("is a decimal of {} bytes and scale {scale}", unscaled.len()));
    }
    let is_negative = unscaled[0] >= 0x80;
    let first_digit = out.len() + usize::from(is_negative);
    if unscaled.len() <= 8 {
        let sign = -i64::from(is_negative);
        write_value(&unscaled.iter().fold(sign, |high, &low| high << 8 | i64::from(low)), out);
    } else {
        out.extend(BigInt::from_signed_bytes_be(unscaled).to_string().bytes());
    }
    match usize::try_from(scale) {
        Ok(0) => {}
        Ok(scale) => {
            while out.len() - first_digit <= scale {
                out.insert(first_digit, b'0');
            }
            out.insert(out.len() - scale, b'.');
        }
        Err(_) => write!(out, "e{}", -scale).expect("writing to memory cannot fail"),
    }
    Ok(())
}

/// The number in Debezium's and Confluent's `{scale, value}`, or in Google's `{units, nanos}`.
pub fn structured_number(json: &str) -> Option<String> {
    if !json.starts_with('{') {
        return None;
    }
    let (mut found, mut out) = ([None; 4], Vec::new());
    pick(json, &["scale", "value", "units", "nanos"], &mut found).ok()?;
    let (unscaled, scale) = match found {
        [Some(scale), Some(value), ..] => (from_base64(value)?, scale.parse().ok()?),
        [.., Some(units), Some(nanos)] => {
            let [units, nanos] = [units, nanos].map(|n| n.trim_matches('"').parse::<i64>().ok());
            let whole = i128::from(units?) * i128::from(NANOS) + i128::from(nanos?);
            (whole.to_be_bytes().into(), 9)
        }
        _ => return None,
    };
    write_decimal(&unscaled, scale, &mut out).ok()?;
    String::from_utf8(out).ok()
}
