//! Turns the list of groups into calls of each by name, so that the hot loops dispatch statically.

use std::ops::Range;

use serde_json::Value;

use crate::stream::group::{Column, Group, Needs};

/// A group that is turned on, with its places among those of the others.
pub struct Enabled<G> {
    pub group: G,
    pub columns: Range<usize>,
    pub reading: Range<usize>,
    pub reads_fields: bool,
    /// Its number among the groups that have summaries.
    pub summary: Option<usize>,
}

/// Which groups an insert is for.
#[derive(Clone, Copy)]
pub struct Pass {
    pub is_field: bool,
    pub is_restoring: bool,
}

impl<G> Enabled<G> {
    #[inline(always)]
    pub fn takes_part(&self, pass: Pass) -> bool {
        (self.reads_fields | !pass.is_field) & (self.summary.is_none() | !pass.is_restoring)
    }
}

/// What the groups enabled so far have declared.
#[derive(Default)]
pub struct Declared {
    /// Each with the name of its group.
    pub columns: Vec<(&'static str, Column)>,
    pub needs: Vec<Needs>,
}

impl Declared {
    pub fn enable<G: Group>(
        &mut self,
        name: &'static str,
        settings: &Value,
        is_wanted: impl Fn(&Needs) -> bool,
    ) -> Result<Option<Enabled<G>>, String> {
        let is_listed = |name: &str| {
            settings["enabled"].as_array().is_some_and(|names| names.iter().any(|n| n == name))
        };
        if !is_listed(name) {
            return Ok(None);
        }
        if let Some(required) = G::REQUIRES.filter(|required| !is_listed(required)) {
            return Err(format!("{name} needs the {required} group"));
        }
        let group = G::deserialize(settings).map_err(|error| format!("{name}: {error}"))?;
        group.check()?;
        let needs = group.needs();
        if !is_wanted(&needs) {
            return Ok(None);
        }
        let first_column = self.columns.len();
        self.columns.extend(group.columns().into_iter().map(|column| (name, column)));
        let first_cell = self.needs.iter().map(|earlier| earlier.reading).sum();
        let enabled = Enabled {
            group,
            columns: first_column..self.columns.len(),
            reading: first_cell..first_cell + needs.reading,
            reads_fields: needs.reads_fields,
            summary: needs.summary.map(|_| self.needs.iter().flat_map(|n| n.summary).count()),
        };
        self.needs.push(needs);
        Ok(Some(enabled))
    }
}

macro_rules! groups {
    ($($name:ident::$group:ident,)*) => {
        $(mod $name;)*

        pub use list::Pass;
        use list::{Declared, Enabled};

        use super::group::{Declaration, Degrees, Evidence, Group, Needs};
        use super::group::{Passage, Row, Task, Visit};
        use super::search::Searcher;

        pub fn declarations() -> Vec<Declaration> {
            vec![$(Declaration { name: stringify!($name), settings: $name::$group::SETTINGS }),*]
        }

        pub struct Groups {
            $($name: Option<Enabled<$name::$group>>,)*
        }

        /// One thread's working memory, kept from batch to batch so that nothing allocates.
        #[derive(Default)]
        pub struct Workspace {
            pub(super) searcher: Searcher,
            $($name: <$name::$group as Group>::Scratch,)*
        }

        impl Groups {
            pub fn new(
                settings: &serde_json::Value,
                is_wanted: impl Fn(&Needs) -> bool,
            ) -> Result<(Self, Declared), String> {
                let mut declared = Declared::default();
                let groups = Self {
                    $($name: declared.enable(stringify!($name), settings, &is_wanted)?,)*
                };
                Ok((groups, declared))
            }

            /// `reading` has room for those of all groups that read this kind of list.
            #[inline(always)]
            pub fn visit<const AFTER: bool>(
                &self,
                visit: &mut Visit,
                pass: Pass,
                mut reading: Option<&mut [f32]>,
            ) {
                $(if let Some(on) = self.$name.as_ref().filter(|on| on.takes_part(pass)) {
                    // It cannot panic, so that nothing is left of a hook that does nothing.
                    let own = reading.as_mut().and_then(|all| all.get_mut(on.reading.clone()));
                    visit.own = on.summary.unwrap_or_default();
                    if AFTER {
                        on.group.after_insert(visit, own);
                    } else {
                        on.group.before_insert(visit, own);
                    }
                })*
            }

            #[inline]
            pub fn pass_on(&self, passage: &mut Passage, mut reading: Option<&mut [f32]>) {
                $(if let Some(on) = &self.$name {
                    passage.own = on.summary.unwrap_or_default();
                    let own = reading.as_mut().and_then(|all| all.get_mut(on.reading.clone()));
                    on.group.pass_on(passage, own);
                })*
            }

            #[inline]
            pub fn degrees(&self, readings: [&[f32]; 2]) -> Degrees {
                self.statistics.as_ref().map_or(Degrees::UNKNOWN, |on| {
                    on.group.degrees(readings.map(|reading| &reading[on.reading.clone()]))
                })
            }

            pub fn prepare(&self, task: &Task, workspace: &mut Workspace) {
                $(if let Some(on) = &self.$name {
                    on.group.prepare(task, &mut workspace.$name);
                })*
            }

            #[inline]
            pub fn compute(&self, mut row: Row, workspace: &mut Workspace, out: &mut [f32]) {
                $(if let Some(on) = &self.$name {
                    row.own = on.reading.clone();
                    let out = &mut out[on.columns.clone()];
                    on.group.compute(&row, &mut workspace.searcher, &mut workspace.$name, out);
                })*
            }

            /// In the order of `compute`, so that a budget cuts the searches at the same points.
            pub fn evidence(&self, row: &Row, workspace: &mut Workspace, found: &mut Evidence) {
                $(if let Some(on) = &self.$name {
                    on.group.evidence(row, &mut workspace.searcher, &mut workspace.$name, found);
                })*
            }
        }
    };
}
