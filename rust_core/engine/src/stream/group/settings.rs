//! A group's settings as data, from which Python makes its keywords, flags and help.

use serde::Serialize;

/// How a value is written and checked.
#[derive(Debug, Clone, Copy, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Kind {
    /// A length of time, such as `90m`.
    Window,
    /// One or more different lengths of time. They arrive shortest first.
    Windows,
    /// A whole number from 2.
    Length,
    /// Above 0 and at most 1.
    Share,
    /// The rising lower edges of a histogram's bins.
    Bins,
    /// Pairs of a share and a window, such as `0.9:3d`.
    Flows,
}

#[derive(Debug, Clone, Copy, Serialize)]
pub struct Setting {
    pub name: &'static str,
    pub kind: Kind,
    /// As it would be typed on the command line.
    pub default: &'static str,
    pub help: &'static str,
}

impl Setting {
    pub const fn window(name: &'static str, default: &'static str, help: &'static str) -> Self {
        Self { name, kind: Kind::Window, default, help }
    }

    pub const fn bins(name: &'static str) -> Self {
        Self { name, kind: Kind::Bins, default: "2,3,4,5,6,7,8,9,10", help: "Lower edges of bins." }
    }
}

/// What is known of a group before any settings are.
#[derive(Debug, Clone, Copy, Serialize)]
pub struct Declaration {
    pub name: &'static str,
    pub settings: &'static [Setting],
}
