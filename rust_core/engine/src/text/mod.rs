//! The rules for a transaction's values, shared by every way in: JSON, Arrow and files.

mod amount;
mod timestamp;

pub use amount::parse_amount;
pub use timestamp::{TimeUnit, from_epoch, from_epoch_float, parse_timestamp};

/// Why a value cannot be used, worded to follow the value: `"abc" is not a number`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
pub enum ValueError {
    #[error("is not a number")]
    NotANumber,
    #[error("is not finite")]
    NotFinite,
    #[error("has more than 78 digits")]
    TooManyDigits,
    #[error("is neither ISO 8601 nor a number since the epoch")]
    NotATimestamp,
    #[error("is outside the years 1 to 9999")]
    TimeOutOfRange,
    #[error("is neither 0 nor 1")]
    NotALabel,
}

pub fn parse_label(text: &str) -> Result<bool, ValueError> {
    match text.trim() {
        "0" | "0.0" | "false" => Ok(false),
        "1" | "1.0" | "true" => Ok(true),
        _ => Err(ValueError::NotALabel),
    }
}
