use super::ValueError;

/// Enough for any 256-bit integer.
const MAX_DIGITS: usize = 78;

pub fn parse_amount(text: &str) -> Result<f64, ValueError> {
    let text = text.trim();
    let amount: f64 = text.parse().map_err(|_| ValueError::NotANumber)?;
    let whole = text.trim_start_matches(['+', '-', '0']).bytes().take_while(u8::is_ascii_digit);
    if text.len() > MAX_DIGITS && whole.count() > MAX_DIGITS {
        return Err(ValueError::TooManyDigits);
    }
    if amount.is_finite() { Ok(amount) } else { Err(ValueError::NotFinite) }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn takes_finite_numbers_of_up_to_78_digits() {
        assert_eq!(parse_amount(" -12.5 "), Ok(-12.5));
        assert_eq!(parse_amount(&"9".repeat(78)), Ok(1e78));
        assert_eq!(parse_amount(&"9".repeat(79)), Err(ValueError::TooManyDigits));
        assert_eq!(parse_amount("NaN"), Err(ValueError::NotFinite));
        assert_eq!(parse_amount("1e400"), Err(ValueError::NotFinite));
        assert_eq!(parse_amount("1,5"), Err(ValueError::NotANumber));
    }
}
