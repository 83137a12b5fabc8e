//! One field's JSON text as a name, a number or a time, or the reason why it is none.

use std::borrow::Cow;

use eddyline_engine::text::{self, ValueError};

use crate::MAX_NAME;
use crate::object::string;

#[derive(Clone, Copy)]
pub struct Field<'k, 'a> {
    pub key: &'k str,
    pub json: Option<&'a str>,
}

impl<'a> Field<'_, 'a> {
    /// A string's content, or any other value as it was written. `None` if absent or null.
    pub fn text(self) -> Result<Option<Cow<'a, str>>, String> {
        match self.json {
            None | Some("null") => Ok(None),
            Some(json) if !json.starts_with('"') => Ok(Some(json.into())),
            Some(json) => string(json).map(Some).ok_or_else(|| self.fault("is not valid Unicode")),
        }
    }

    pub fn name(self) -> Result<Option<Cow<'a, str>>, String> {
        let Some(mut name) = self.text()?.filter(|name| !name.is_empty()) else { return Ok(None) };
        if let Some(json) = self.json.filter(|json| !json.starts_with('"')) {
            let whole = json.strip_suffix(".0").unwrap_or(json);
            if !whole.trim_start_matches('-').bytes().all(|byte| byte.is_ascii_digit()) {
                return Err(self.fault("is neither text nor a whole number"));
            }
            name = whole.into();
        }
        if name.len() > MAX_NAME {
            return Err(self.fault(format_args!("is longer than {MAX_NAME} bytes")));
        }
        Ok(Some(name))
    }

    pub fn number(self) -> Result<Option<f64>, String> {
        match self.json {
            Some("\"\"") => Ok(None),
            Some(truth @ ("true" | "false")) => Ok(Some(f64::from(truth == "true"))),
            _ => self.parsed(text::parse_amount),
        }
    }

    pub fn parsed<T>(
        self,
        parse: impl Fn(&str) -> Result<T, ValueError>,
    ) -> Result<Option<T>, String> {
        self.text()?.map(|text| parse(&text).map_err(|why| self.fault(why))).transpose()
    }

    pub fn missing(self) -> String {
        format!("{} is missing", self.key)
    }

    fn fault(self, why: impl std::fmt::Display) -> String {
        format!("{} {:.60} {why}", self.key, self.json.unwrap_or_default())
    }
}
